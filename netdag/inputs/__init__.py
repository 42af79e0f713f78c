"""Turn the files that people have into arrays and tables."""
