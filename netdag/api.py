"""The steps run in memory, and their result saved."""

from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netdag.analyses.conditions.differences import compare_groups
from netdag.analyses.conditions.groups import group_network, large_groups
from netdag.analyses.programs.describe import describe_programs
from netdag.analyses.programs.find import find_programs
from netdag.analyses.regulons.activity import score_activity
from netdag.analyses.regulons.members import regulons_of
from netdag.analyses.screens.effects import estimate_effects
from netdag.analyses.screens.responses import find_responses
from netdag.inputs.samples.join import opened
from netdag.output.assemble import Analyses, assemble
from netdag.output.catalogue import REPORT
from netdag.output.folder import write_result
from netdag.output.ledger import Ledger
from netdag.output.reference import reference_scores
from netdag.output.result import Result
from netdag.settings.model import Settings, resolve
from netdag.steps.cell_network.step import find_cell_networks
from netdag.steps.consensus.pairs import score_pairs
from netdag.steps.consensus.step import combine
from netdag.steps.diagnostics.step import diagnose_fit
from netdag.steps.learn.prior import resolve_prior
from netdag.steps.measure.step import measure_expression
from netdag.steps.pipeline import run_stages
from netdag.steps.prepare.select import select_data
from netdag.steps.prepare.step import impute_counts, normalise
from netdag.steps.prepare.survey import check_names
from netdag.util import notes
from netdag.util.errors import NetdagError, explained
from netdag.util.machine import n_cores
from netdag.util.parallel import using

if TYPE_CHECKING:
    from anndata import AnnData


def infer(
    adata: "AnnData | str | Path | None" = None, *, cores: int | str = 1, **settings: Any
) -> Result:
    """Infer a gene network from cells that may depend on each other.

    Parameters
    ----------
    adata
        Cells x genes, or the path of any file that `netdag run` reads. It is left unchanged.
        Leave it out with `samples`.
    cores
        The number of threads, or `"all"`. The result is the same for any number.
    **settings
        Any of the settings on the page Settings, such as `cell_type`, `genes` or `regulators`.

    Returns
    -------
    Result
        The same tables that `netdag run` writes. In a notebook it shows a summary.

    Raises
    ------
    NetdagError
        If the data or the settings cannot be used. The message names the cause and the cure.

    Examples
    --------
    >>> result = netdag.infer(adata, cell_type="celltype")
    >>> result.edges.query("confidence >= 0.9")
    """
    chosen = resolve(settings)
    with using(_n_threads(cores)), explained(), notes.collect():
        return _run(adata, chosen)


def _run(adata: "AnnData | str | Path | None", settings: Settings) -> Result:
    """The rules of the workflow, one after another."""
    with opened(adata, settings) as data:
        survey = check_names(data, settings) if settings.names_edges else None
        selected = select_data(data, settings)
    responses = find_responses(selected) if selected.screen else None
    programs = find_programs(selected, settings) if settings.programs else None
    responders = responses.responders() if responses else None
    imputed = impute_counts(selected, responders, settings)
    prepared = normalise(selected, responders, imputed, settings)
    del selected, imputed  # They are the largest arrays of a run.
    measured, prior = measure_expression(prepared, programs, settings), None
    numbers = large_groups(measured, settings)
    if survey and settings.has_prior:
        notes.repeat(survey.notes_on_prior)
        prior = resolve_prior(measured, settings, survey.prior_network)
    stages = run_stages(measured, programs, prior, find_cell_networks(measured, settings), settings)
    combined = combine(stages, settings)
    pairs = score_pairs(stages, combined)

    regulons = None if settings.regulators is None else regulons_of(pairs, combined.edges)
    activity = score_activity(prepared, regulons) if regulons else None
    given = stages.cells, programs, stages.prior, stages.validation, settings
    groups = [group_network(number, *given) for number in numbers]
    analyses = Analyses(
        responses=responses,
        effects=estimate_effects(responses, prepared, combined) if responses else None,
        programs=programs,
        described=describe_programs(programs, measured, combined, pairs, settings),
        regulons=regulons,
        activity=activity,
        groups=groups,
        compared=compare_groups(measured, combined, activity, programs, groups, settings),
        reference_scores=reference_scores(pairs, prepared, settings),
    )
    return assemble(stages, combined, pairs, diagnose_fit(stages, combined), analyses, settings)


def _n_threads(cores: object) -> int:
    if cores == "all":
        return n_cores()
    if isinstance(cores, Integral) and int(cores) > 0:
        return int(cores)
    raise NetdagError(f"`cores` cannot be {cores!r}. Give a whole number from 1, or 'all'.")


def save(result: Result, folder: str | Path) -> None:
    """Write the files that `netdag run` writes, in place of any earlier result in `folder`."""
    from netdag.output.report.page import write_report

    ledger = Ledger(Path(folder))
    with explained(), ledger.locked():
        ledger.refuse_foreign([REPORT])
        write_result(result, ledger)
        write_report(result, ledger)
