"""Small summaries of a fit, by which a reader can judge it."""
