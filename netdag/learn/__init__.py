"""Structure learners. Each takes a Gram matrix and returns a CPDAG."""
