"""Find each regulator's likeliest targets, and score their activity."""
