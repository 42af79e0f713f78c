"""The steps of an analysis. The workflow and `netdag.infer` call these same functions."""
