"""Run the learners."""
