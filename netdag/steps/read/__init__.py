"""Open the files that people have: matrices, tables and lists."""
