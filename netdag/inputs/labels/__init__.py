"""Read the labels of the cells, such as their types and donors."""
