"""Filter, impute, log, and choose the target genes."""
