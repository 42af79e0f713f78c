"""All pairs ranked, each regulator's likeliest targets, and their activity in each cell."""
