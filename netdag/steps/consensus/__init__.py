"""Turn the learned networks and their subsamples into the final edges and the ranking."""
