"""Tell what a matrix holds, and choose the layer to read."""
