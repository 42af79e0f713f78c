"""Arrays only: graphs, solvers, the cells' precision and the learners. No files or settings."""
