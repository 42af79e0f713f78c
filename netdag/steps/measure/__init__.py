"""Tell true expression from hidden factors and from counting noise."""
