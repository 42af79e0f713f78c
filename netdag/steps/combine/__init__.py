"""Combine the learners and their refits into one network and one ranking."""
