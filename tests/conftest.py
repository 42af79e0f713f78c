import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# The benchmarks set this when imported, and numba refuses a change once its threads have started.
os.environ["NUMBA_NUM_THREADS"] = "1"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# With all libraries loaded, each search for cycles is slow.
gc.set_threshold(50_000)


def pytest_collection_modifyitems(items):
    """The workflow's tests are the longest, so no worker should be left alone with one."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public data sets, which are not part of the repository."""
    folder = Path(os.environ.get("NETDAG_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no public data in {folder}; set NETDAG_DATA to use another folder")
    return folder


@pytest.fixture(scope="session")
def simulation():
    """Small enough for a whole run: 12 target and 60 background genes in 240 dependent cells."""
    from netdag.simulate import simulate

    return simulate(240, 12, n_edges=12, network="equal", block_size=8, n_background=60, seed=11)


@pytest.fixture(scope="session")
def cells(simulation):
    """That simulation with three types, two of which are large enough to be groups. Do not edit."""
    adata = simulation.to_anndata()
    adata.obs["kind"] = ["B / plasma"] * 112 + ['T "naïve"'] * 112 + ["NA"] * 16
    adata.strings_to_categoricals()
    return adata


@pytest.fixture(scope="session")
def cells_file(cells, tmp_path_factory):
    path = tmp_path_factory.mktemp("my data") / "Zoë's cells.h5ad"
    cells.write_h5ad(path)
    return path


@pytest.fixture(scope="session")
def command():
    """Run a program of this environment, and return all it printed."""

    def run(program, *arguments, cwd=None, fails=False, **options):
        arguments = list(map(str, arguments))
        if program == "snakemake":
            from tests.forked import snakemake

            code, printed = snakemake(arguments, cwd)
        else:
            done = subprocess.run(
                [Path(sys.executable).with_name(program), *arguments],
                cwd=cwd,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                check=False,
                **options,
            )
            code, printed = done.returncode, done.stdout
        assert bool(code) == fails, printed
        assert "Traceback" not in printed, printed
        return printed

    return run


@pytest.fixture(scope="session")
def tables_in(tmp_path_factory):
    """The text of every table in a result folder, or of a result as it would be written."""
    from netdag.output.folder import write_result
    from netdag.output.ledger import Ledger

    def read(result):
        if not isinstance(folder := result, Path):
            write_result(result, Ledger(folder := tmp_path_factory.mktemp("tables")))
        tables = {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*.tsv")}
        assert tables["edges.tsv"].count("\n") > 1
        return tables

    return read


@pytest.fixture(scope="session")
def apply_meek_rules():
    """Direct every edge of a graph that its arrows and the prior imply."""
    from netdag.numerics.graphs.meek import Orientation

    def apply(graph, prior=None):
        orientation = Orientation(graph)
        if prior is not None:
            orientation.obey(prior)
        orientation.propagate()
        return orientation.graph

    return apply


@pytest.fixture(scope="session")
def transcriptome():
    """Counts of 6 factors with 12 targets each (`var["parent"]`), and of 130 other genes.

    PAX5 is high in B cells and TBX21 in NK cells. Every third target is repressed.
    """
    import anndata
    import numpy as np
    import pandas as pd
    from scipy import sparse

    random, factors = np.random.default_rng(0), ["PAX5", "TBX21", "GATA3", "SPI1", "IRF1", "MYC"]
    kinds = random.choice(["B", "NK", "T"], 900)
    own = random.normal(size=(900, 6))
    own[:, :2] += 1.5 * (kinds[:, None] == ["B", "NK"])
    signs = np.tile([1, 1, -1], 24)
    targets = np.repeat(own, 12, axis=1) * signs * 0.8 + random.normal(size=(900, 72)) * 0.6
    values = np.hstack([own, targets, random.normal(size=(900, 130))])
    counts = random.poisson(3 * random.lognormal(0, 0.3, (900, 1)) * np.exp(0.6 * values))
    var = pd.DataFrame(
        {
            "parent": [""] * 6 + list(np.repeat(factors, 12)) + [""] * 130,
            "sign": [0] * 6 + list(signs) + [0] * 130,
        },
        index=factors + [f"gene{number}" for number in range(202)],
    )
    obs = pd.DataFrame({"kind": pd.Categorical(kinds)}, index=[f"c{n}" for n in range(900)])
    return anndata.AnnData(
        sparse.csr_matrix(counts, dtype=np.float32), obs, var, obsm={"X_umap": own[:, :2].copy()}
    )


@pytest.fixture(scope="session")
def with_regulons(transcriptome):
    import netdag

    return netdag.infer(transcriptome, preset="regulons", cell_type="kind", resamples=4)
