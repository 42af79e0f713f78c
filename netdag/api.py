"""The steps run in memory, and their result saved."""

from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netdag.analyses.conditions.differences import compare_groups
from netdag.analyses.conditions.groups import group_network, large_groups
from netdag.analyses.programs.describe import describe_programs
from netdag.analyses.regulons.activity import score_activity
from netdag.analyses.regulons.step import rank_pairs
from netdag.analyses.screens.effects import estimate_effects
from netdag.inputs.samples.join import opened
from netdag.output.assemble import assemble
from netdag.output.catalogue import REPORT
from netdag.output.folder import write_result
from netdag.output.ledger import Ledger
from netdag.output.result import Result
from netdag.settings.model import resolve
from netdag.steps.cell_network.step import find_cell_networks
from netdag.steps.consensus.step import combine
from netdag.steps.learn.prior import resolve_prior
from netdag.steps.measure.step import measure_expression
from netdag.steps.pipeline import run_stages
from netdag.steps.prepare.step import prepare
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
        with opened(adata, chosen) as data:
            survey = check_names(data, chosen) if chosen.names_edges else None
            prepared, prior = measure_expression(prepare(data, chosen), chosen), None
        numbers = large_groups(prepared, chosen)
        if survey and chosen.has_prior:
            notes.repeat(survey.notes_on_prior)
            prior = resolve_prior(prepared, chosen, survey.prior_network)
        stages = run_stages(prepared, prior, find_cell_networks(prepared, chosen), chosen)
        combined = combine(stages, chosen)
        ranked = rank_pairs(stages, combined, chosen)
        activity = None if ranked.regulons is None else score_activity(prepared, ranked)
        programs = describe_programs(prepared, combined, ranked, chosen)
        effects = estimate_effects(prepared, combined) if prepared.screen else None
        groups = [
            group_network(
                number, prepared, stages.prior, stages.dependence, stages.validation, chosen
            )
            for number in numbers
        ]
        compared = compare_groups(prepared, combined, activity, groups, chosen)
        made = combined, ranked, activity, programs, effects, compared
        return assemble(stages, *made, groups, chosen)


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
