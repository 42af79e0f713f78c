"""Read delimited text, however it was saved."""
