"""The simulation study of the paper's section 5."""
