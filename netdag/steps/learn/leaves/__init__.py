"""Choose the regulators of the genes that cannot regulate, a chunk at a time."""
