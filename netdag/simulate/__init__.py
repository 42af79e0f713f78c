"""Simulate cells with a known network, and measure how well an estimate recovers it."""

from netdag.simulate.counts import Counts
from netdag.simulate.metrics import (
    Accuracy,
    cpdag_accuracy,
    dag_accuracy,
    held_out_log_likelihood,
    precision_error,
    roc,
    skeleton_accuracy,
    strongest_edges,
)
from netdag.simulate.shallow import CountSimulation, simulate_counts
from netdag.simulate.simulation import Simulation, simulate

__all__ = [
    "Accuracy",
    "CountSimulation",
    "Counts",
    "Simulation",
    "cpdag_accuracy",
    "dag_accuracy",
    "held_out_log_likelihood",
    "precision_error",
    "roc",
    "simulate",
    "simulate_counts",
    "skeleton_accuracy",
    "strongest_edges",
]
