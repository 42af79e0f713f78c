"""Open each format of expression matrix."""
