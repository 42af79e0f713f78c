"""Score, compare and combine the learned networks."""
