"""Refit the learners on halves of the cells."""
