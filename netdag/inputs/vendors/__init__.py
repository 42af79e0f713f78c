"""The folders that Space Ranger, Xenium, MERSCOPE, CosMx and SpatialData write."""
