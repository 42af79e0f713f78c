"""The report's figures.

Each function takes a result and, optionally, a matplotlib axis `ax`; draws; and returns the axis.
Without an axis it opens a new pyplot figure. It raises `NetdagError`, with the reason, if the
result has nothing for that figure to show.
"""

from netdag.plot.cells import block_sizes, cell_correlation, dendrograms, pair_correlation
from netdag.plot.fit import convergence, mixture, regularisation, residual_quantiles, residual_trend
from netdag.plot.genes import network
from netdag.plot.groups import changed_network, differences
from netdag.plot.measurement import reliability
from netdag.plot.programs import program_genes, programs_by_type
from netdag.plot.regulons import activity_by_type, activity_umap
from netdag.plot.screen import calibration, effect_map, on_target, similar_perturbations, volcano
from netdag.plot.spatial import correlation_by_distance, tissue, tissue_pairs, tissue_programs

__all__ = [
    "activity_by_type",
    "activity_umap",
    "block_sizes",
    "calibration",
    "cell_correlation",
    "changed_network",
    "convergence",
    "correlation_by_distance",
    "dendrograms",
    "differences",
    "effect_map",
    "mixture",
    "network",
    "on_target",
    "pair_correlation",
    "program_genes",
    "programs_by_type",
    "regularisation",
    "reliability",
    "residual_quantiles",
    "residual_trend",
    "similar_perturbations",
    "tissue",
    "tissue_pairs",
    "tissue_programs",
    "volcano",
]
