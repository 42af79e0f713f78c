"""Threads, single precision and arrays on disk, which large data switch on."""

import numpy as np
import pandas as pd
import pytest

import netdag
from netdag.numerics.cells import tall
from netdag.simulate import simulate_counts
from netdag.steps.cell_network import cluster
from netdag.util import notes, scratch
from netdag.util.parallel import in_parallel, using


@pytest.fixture(scope="module")
def run():
    truth = simulate_counts(1600, 30, n_background=400, network="equal", level=8, seed=2)
    settings = {"genes": truth.genes, "learners": "ges,pc", "resamples": 5}
    return lambda **more: netdag.infer(truth.adata, **settings, **more)


@pytest.fixture(autouse=True)
def many_steps(monkeypatch):
    monkeypatch.setattr(tall, "CELLS_PER_STEP", 100)


def test_any_number_of_cores_gives_the_same_result(run):
    assert cluster.LARGEST_TREE < 1600
    one, three = run(), run(cores=3)
    assert one.summary["n_dependent_pairs"] > 0
    for table in ("edges", "ranking", "comparison", "refits", "reliability"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(three, table), check_exact=True)
    assert one.summary == three.summary
    assert np.array_equal(one.adata.layers["decorrelated"], three.adata.layers["decorrelated"])


def test_single_precision_on_disk_gives_the_same_network(run, monkeypatch, tmp_path):
    exact = run(blocks="block")
    monkeypatch.setattr(scratch, "MOST_IN_DOUBLE", 20_000)
    monkeypatch.setattr(scratch, "MOST_IN_MEMORY", 20_000)
    large = run(blocks="block")
    assert large.adata.X.dtype == np.float32 and not large.adata.X.flags.owndata
    pd.testing.assert_frame_equal(large.edges, exact.edges, atol=2e-3)
    netdag.save(large, tmp_path)
    stored = netdag.load(tmp_path).adata.layers["decorrelated"]
    on_disk = netdag.load(tmp_path, in_memory=False).adata
    assert stored.flags.writeable and not on_disk.layers["decorrelated"].flags.writeable
    assert np.array_equal(on_disk.layers["decorrelated"], stored)
    pd.testing.assert_frame_equal(on_disk.to_df(), large.adata.to_df())
    np.testing.assert_allclose(stored, exact.adata.layers["decorrelated"], atol=2e-3)


@pytest.mark.parametrize("cores", [0, -1, 1.5, "many"])
def test_cores_must_be_a_count(run, cores):
    with pytest.raises(netdag.NetdagError, match="`cores` cannot be"):
        run(cores=cores)


def test_threads_pass_on_values_notes_and_errors_in_order():
    def work(number):
        notes.decide(str(number))
        return 1 / (number - 30)

    with using(4), notes.collect(quiet=True) as found:
        assert list(in_parallel(work, range(30))) == [1 / (n - 30) for n in range(30)]
        with pytest.raises(ZeroDivisionError):
            list(in_parallel(work, range(40)))
    assert found.decisions == list(map(str, range(30)))
