"""Concave penalised coordinate descent with reparametrisation (Aragam and Zhou 2015)."""

from netdag.numerics.learners.ccdr.learner import learn

__all__ = ["learn"]
