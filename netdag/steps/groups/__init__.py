"""Repeat the analysis within groups of cells."""
