"""Serve the samples of a sheet as one input."""
