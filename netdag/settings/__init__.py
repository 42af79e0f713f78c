"""Every setting, defined once."""
