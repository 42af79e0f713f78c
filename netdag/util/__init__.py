"""What every layer may use: errors, notes, files, progress, limits, threads and kernels."""
