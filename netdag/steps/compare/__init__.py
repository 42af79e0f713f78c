"""Compare the fits before and after de-correlation, and choose the cell network."""
