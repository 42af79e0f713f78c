"""The order-independent PC algorithm (Colombo and Maathuis 2014), with Fisher's z test."""

from netdag.numerics.learners.pc.learner import learn

__all__ = ["learn"]
