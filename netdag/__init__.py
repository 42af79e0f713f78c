"""Gene regulatory networks from single cells that are not independent."""

__version__ = "0.1.0"
