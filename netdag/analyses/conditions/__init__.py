"""Learn a network for each condition, and test what differs between them."""
