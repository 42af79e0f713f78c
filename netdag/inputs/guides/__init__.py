"""Read which perturbations a screen's cells carry."""
