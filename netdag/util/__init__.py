"""What every layer may use: errors, notes, files, progress, limits and kernel compilation."""
