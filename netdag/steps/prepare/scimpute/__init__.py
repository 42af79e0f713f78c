"""scImpute (Li and Li 2018): find likely dropouts and predict them from similar cells."""
