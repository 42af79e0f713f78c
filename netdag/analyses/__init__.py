"""The optional analyses, which are built on the pipeline."""
