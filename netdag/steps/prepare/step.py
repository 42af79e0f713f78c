"""From a file or an AnnData to the arrays that the later steps use."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from netdag.analyses.programs.find import find_programs
from netdag.analyses.screens.responses import find_responses
from netdag.inputs.cell_network import is_neighbour_graph
from netdag.inputs.guides.screen import separable
from netdag.inputs.labels.columns import DEPTH, as_labels, cell_types
from netdag.inputs.values.layers import glimpse, settle_scale
from netdag.inputs.values.route import wants_counts
from netdag.inputs.values.scale import Scale
from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.tall import taken
from netdag.settings.data import PrepareSettings
from netdag.steps.prepare.canonical import canonical_order, unique_names
from netdag.steps.prepare.counting import Counting, find_counting, kept_cells
from netdag.steps.prepare.covariates import build_design, with_unassigned
from netdag.steps.prepare.depth import depth_covariate, is_panel
from netdag.steps.prepare.expression import Transform, choose_transform, logs_of, read_expression
from netdag.steps.prepare.genes import GeneChoice, choose_genes
from netdag.steps.prepare.incomplete import find_incomplete
from netdag.steps.prepare.origin import checksum_of, own_umap
from netdag.steps.prepare.plan import Data, Plan, make_plan
from netdag.steps.prepare.prepared import Prepared, Responses
from netdag.steps.prepare.redundant import non_redundant_genes
from netdag.steps.prepare.tally import Tally
from netdag.util import limits, notes
from netdag.util.arrays import Floats, Ints
from netdag.util.errors import NetdagError, some


def prepare(data: Data, settings: PrepareSettings) -> Prepared:
    """Filter, normalise, impute and log, and split target from background genes."""
    plan, tally = _read_once(data, settings)
    cell_rows, cells = _choose_cells(list(plan.source.obs.index), tally)
    obs = plan.source.obs.iloc[cell_rows]
    counting = find_counting(tally, cell_rows, obs, settings)
    genes = choose_genes(plan, tally, cell_rows, counting, settings)
    n_genes = len(plan.names.shown)

    if DEPTH in (settings.covariates or []) and DEPTH not in obs:
        totals, detected = tally.totals[cell_rows], tally.genes_detected[cell_rows]
        obs = obs.assign(**{DEPTH: depth_covariate(tally.scale, totals, detected, n_genes)})
    types = cell_types(obs, settings.type_column)
    design = build_design(obs, types, settings)
    shown = genes.names.shown
    expressed = [shown[gene] for gene in genes.expressed]
    pieces = kept_cells(plan.chosen.layer, cell_rows, genes.expressed, "Comparing samples")
    is_incomplete, gaps = find_incomplete(pieces, obs, expressed, plan.source.lacking, settings)
    design = replace(design, matrix=np.hstack([design.matrix, gaps]))
    screen = plan.screen.of_cells(cell_rows) if plan.screen else None
    if screen:
        design = with_unassigned(design, screen.unassigned)
        with notes.collect(quiet=True) as found:
            screen = separable(screen, design.matrix, design.terms)
        if not screen.names:
            raise NetdagError(
                f"The covariates coincide with every perturbation, or with the controls. "
                f"{found.warnings[-1]} Take those out of `covariates` and `cell_type`; name "
                "donors in `blocks`. To make whole numbers a quantity and no labels, add 0.5."
            )
        notes.repeat(found)
    network = plan.network.subset(cell_rows) if plan.network else None
    responses = None
    if screen:
        transform = None
        if not counting and tally.scale.kind == "counts":
            transform = choose_transform(
                tally.scale, obs, tally.totals[cell_rows], n_genes, settings
            )
        responses = find_responses(
            kept_cells(plan.chosen.layer, cell_rows, genes.expressed, "Testing all genes"),
            expressed,
            genes.expressed,
            screen,
            design.matrix,
            _replicates(network, settings),
            counting,
            transform,
        )
        genes = _with_responders(genes, responses, settings)

    read = read_expression(
        plan.chosen.layer, tally, cell_rows, genes, obs, types, counting, settings
    )
    expression = read.targets
    keep = non_redundant_genes(expression, design.matrix, [shown[gene] for gene in genes.targets])
    limits.check_targets(keep.sum())
    counts = read.counts
    if not keep.all():
        expression = taken(expression, np.arange(len(cells)), np.flatnonzero(keep))
        counts = None if counts is None else counts[:, np.flatnonzero(keep)]
    if screen and responses:
        q_values = responses.q_values[:, responses.places_of(genes.targets[keep])]
        screen = replace(screen, moves=q_values < limits.FDR)
    programs, complete = None, genes.expressed[~is_incomplete]
    scale = (read.transform or tally).scale if counting else None
    if settings.programs:
        programs = find_programs(
            partial(logs_of, plan.chosen.layer, cell_rows, complete, read.transform),
            [shown[gene] for gene in complete],
            # The cell type is a covariate by default, but programs are to tell the types apart.
            design.matrix[:, : 1 if settings.covariates is None else None],
            _depths(counting, read.transform, tally, cell_rows),
            _replicates(network, settings),
            scale,
            settings,
        )
    targets = [shown[gene] for gene in genes.targets[keep]]
    path = str(Path(data)) if isinstance(data, str | Path) else settings.samples
    return Prepared(
        cells=cells,
        genes=targets,
        cell_rows=cell_rows,
        gene_columns=genes.targets[keep],
        expression=expression,
        background=read.background,
        background_columns=genes.background,
        cell_types=types,
        design=design.matrix,
        covariates=design.names,
        strata=design.strata,
        known_network=network,
        groups=None if settings.group_by is None else as_labels(obs[settings.group_by]),
        values=tally.scale.kind,
        imputed=read.imputed,
        input_shape=[len(plan.source.obs), n_genes],
        input_genes=genes.names,
        counts=counts,
        screen=screen,
        leaves=read.leaves,
        has_neighbour_graph=is_neighbour_graph(settings.cell_network),
        sizes=counting.sizes if counting else None,
        responses=responses,
        terms=design.terms,
        donors=as_labels(obs[settings.blocks]) if settings.blocks and settings.group_by else None,
        scale=scale,
        incomplete=[shown[gene] for gene in genes.expressed[is_incomplete]],
        given_names=None if plan.source.obs.index.is_unique else list(obs.index),
        programs=programs,
        umap=own_umap(plan.source, cell_rows),
        path=path,
        checksum=checksum_of(None if settings.samples else path, cells + targets, expression),
    )


def _depths(
    counting: Counting | None, transform: Transform | None, tally: Tally, cell_rows: Ints
) -> Floats | None:
    """The best sign of each cell's depth, if the input has any."""
    if counting:
        return counting.sizes
    if transform and transform.factors is not None:
        return 1 / transform.factors
    if tally.scale.kind == "as-is" or is_panel(len(tally.cells_detecting)):
        return None
    return tally.genes_detected[cell_rows].astype(float)


def _replicates(network: CellNetwork | None, settings: PrepareSettings) -> Ints | None:
    """Each cell's given block. A graph of similar cells, or a single block, has no replicates."""
    if network is None or is_neighbour_graph(settings.cell_network):
        return None
    return network.labels if 1 < len(network.sizes) < len(network.labels) else None


def _with_responders(
    genes: GeneChoice, responses: Responses, settings: PrepareSettings
) -> GeneChoice:
    """Up to half as many genes again join the most variable ones, unless the user chose them."""
    if settings.genes is not None or settings.order is not None or settings.preset != "default":
        return genes
    is_called = responses.q_values < limits.FDR
    strengths = np.where(is_called, (responses.differences / responses.errors) ** 2, 0).sum(axis=0)
    strengths[responses.places_of(genes.targets)] = 0
    most = min(settings.n_genes // 2, limits.MOST_TARGETS - len(genes.targets))
    best = np.argsort(-strengths.round(6), kind="stable")[: min(most, np.count_nonzero(strengths))]
    if len(best):
        notes.decide(f"The {len(best):,} other genes that respond most joined the targets.")
    return genes.joined_by(responses.columns[best])


def _read_once(data: Data, settings: PrepareSettings) -> tuple[Plan, Tally]:
    """Joining fills a layer with zeros for the samples that lacked it. X is then read instead."""
    with notes.collect(quiet=True) as found:
        plan = make_plan(data, settings)
        limits.check_memory(plan.memory)
        tally, layers = _tally(plan, settings), plan.source.layers
    is_empty = tally.genes_detected == 0
    if settings.layer is None and plan.chosen.name != "X" and "X" in layers and is_empty.any():
        filled = np.concatenate([np.diff(chunk.indptr) > 0 for chunk in layers["X"].chunks()])
        if (is_empty & filled).mean() > 0.01:
            problem = f"{plan.chosen.name!r} is empty in {is_empty.sum():,} cells, and X is not"
            if glimpse(plan.source, "X").scale.kind != "scaled":
                notes.warn(f"{problem}, so X was read. Set `layer` to use another.")
                return _read_once(data, settings.model_copy(update={"layer": "X"}))
            notes.warn(f"{problem}. Did some samples lack that layer?")
    notes.repeat(found)
    return plan, tally


def _tally(plan: Plan, settings: PrepareSettings) -> Tally:
    """The first pass. It is repeated in the rare case that the first cells misled."""
    name, layer, cells = plan.chosen.name, plan.chosen.layer, plan.source.obs.index
    values, finds_units = settings.values, wants_counts(settings)
    tally = Tally(layer, plan.scale, cells, plan.names.shown, finds_units)
    seen = tally.seen_scale()
    if (scale := settle_scale(seen, name, values)) != plan.scale:
        tally = Tally(layer, scale, cells, plan.names.shown, finds_units)
    _report_scale(seen, name, values)
    tally.census.report(tally.scale, cells, plan.names.shown)
    return tally


def _report_scale(seen: Scale, layer_name: str, values: str) -> None:
    if values == "auto":
        use = ", which were not logged again" if seen.kind == "log" else ""
        notes.decide(
            f"Judging by its values, {layer_name!r} holds {seen}{use}. Set `values` if it does not."
        )
    elif values not in ("as-is", seen.kind):
        notes.warn(
            f"{layer_name!r} seems to hold {seen}, but was read as `values: {values}` demands."
        )


def _choose_cells(names: list[str], tally: Tally) -> tuple[Ints, list[str]]:
    """The rows of the cells that are not empty, in canonical order, and unique names for them."""
    order = canonical_order(names, tally.genes_detected, tally.cell_fingerprints)
    empty = tally.genes_detected[order] == 0
    if tally.scale.kind == "as-is":
        empty = tally.is_blank[order]
    rows = order[~empty]
    limits.check_cells(len(rows))
    if empty.any():
        notes.warn(
            f"{empty.sum():,} of the {len(names):,} cells are empty and were left out: "
            f"{some((names[row] for row in order[empty]), 3)}."
        )
    unique = unique_names(names, rows)
    if repeated := sorted({names[row] for row in rows if unique[row] != names[row]}):
        notes.warn(
            f"Cell names repeat, and were given the endings -1, -2 and so on: {some(repeated)}."
        )
    return rows, [unique[row] for row in rows]
