"""The steps run in memory, and their result saved."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from netdag.output.assemble import assemble
from netdag.output.catalogue import REPORT
from netdag.output.folder import write_result
from netdag.output.ledger import Ledger
from netdag.output.result import Result
from netdag.settings.model import resolve
from netdag.steps.analysis import analyse
from netdag.steps.cell_network.step import find_cell_networks
from netdag.steps.groups.step import group_network, large_groups
from netdag.steps.leaves.step import fit_leaves
from netdag.steps.measure.step import measure_expression
from netdag.steps.prepare.check import check_names
from netdag.steps.prepare.prior import resolve_prior
from netdag.steps.prepare.step import prepare
from netdag.util import notes
from netdag.util.errors import explained
from netdag.util.limits import LEAF_JOBS

if TYPE_CHECKING:
    from anndata import AnnData


def infer(adata: "AnnData | str | Path", **settings: Any) -> Result:
    """Infer a gene network from cells that may depend on each other.

    Parameters
    ----------
    adata
        Cells x genes, or the path of any file that `netdag run` reads. It is left unchanged.
    **settings
        Any of the settings in config/README.md, such as `cell_type`, `genes` or `regulators`.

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
    # Threaded algebra sums in another order, and the tables must equal the workflow's.
    with threadpool_limits(1), notes.collect():
        if chosen.names_edges:
            check_names(adata, chosen)
        prepared = measure_expression(prepare(adata, chosen), chosen)
        prior = resolve_prior(prepared, chosen) if chosen.has_prior else None
        analysis = analyse(prepared, prior, find_cell_networks(prepared, chosen), chosen)
        groups = [
            group_network(number, prepared, prior, analysis.dependence, chosen)
            for number in large_groups(prepared, chosen)
        ]
        leaves = [
            fit
            for job in range(LEAF_JOBS if chosen.has_leaves else 0)
            for fit in fit_leaves(job, prepared, analysis.dependence, chosen)
        ]
        data = Path(adata) if isinstance(adata, str | Path) else adata
        return assemble(analysis, leaves, groups, data, chosen)


def save(result: Result, folder: str | Path) -> None:
    """Write the files that `netdag run` writes, in place of any earlier result in `folder`."""
    from netdag.output.report.page import write_report

    ledger = Ledger(Path(folder))
    with explained(), ledger.locked():
        ledger.refuse_foreign([REPORT])
        write_result(result, ledger)
        write_report(result, ledger)
