"""Find which cells may depend on each other."""
