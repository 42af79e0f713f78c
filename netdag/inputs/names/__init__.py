"""Match the names of genes across files."""
