"""DAGs and CPDAGs as plain arrays."""
