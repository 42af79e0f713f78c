"""Structure learners. Each takes a `Problem` and returns a `Learned` network."""
