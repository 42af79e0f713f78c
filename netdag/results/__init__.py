"""The result of a run, and the files that hold it."""
