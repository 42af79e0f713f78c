"""The `netdag` command."""
