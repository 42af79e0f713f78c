"""Concave penalised coordinate descent with reparametrisation (Aragam and Zhou 2015)."""

from netdag.learn.ccdr.learner import learn

__all__ = ["learn"]
