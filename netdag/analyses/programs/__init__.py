"""Find and describe the programs: sets of genes that rise and fall together."""
