"""Read prior knowledge: lists of genes, regulators and networks."""
