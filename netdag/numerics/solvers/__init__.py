"""Regression and covariance solvers that work on Gram matrices."""
