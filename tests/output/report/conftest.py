import os
import shutil

import numpy as np
import pytest

import netdag
from netdag.output.ledger import Ledger
from netdag.output.report.page import write_report
from netdag.simulate import simulate

AWKWARD_GENES = ["</script><b>x", "a\"b'c&amp;", "Zoë $\\x$ 遺", "__proto__"]
AWKWARD_TYPES = ["<i>T</i> $\\q$", 'Müller "glia"']
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    """A result with every section, whose genes and cell types have awkward names."""
    truth = simulate(240, 24, block_size=12, n_background=150, seed=11)
    adata = truth.to_anndata()
    adata.var_names = AWKWARD_GENES + list(adata.var_names[len(AWKWARD_GENES) :])
    adata.obs["kind"] = np.array(AWKWARD_TYPES)[truth.network.labels % 2]
    genes = list(adata.var_names[:24])
    return netdag.infer(
        adata,
        values="as-is",
        genes=genes,
        cell_type="kind",
        group_by="kind",
        learners=["ges", "pc"],
        resamples=5,
        reference=[(genes[cause], genes[effect]) for cause, effect in np.argwhere(truth.dag)],
    )


@pytest.fixture(scope="session")
def bare():
    """Independent cells in given blocks, one learner, no resamples and no edges."""
    adata = simulate(120, 6, network="independent", block_size=4, n_edges=0, seed=2).to_anndata()
    return netdag.infer(
        adata,
        values="as-is",
        genes="all",
        blocks="block",
        learners="ges",
        ges_penalty=10,
        resamples=0,
    )


@pytest.fixture(scope="session")
def paper():
    adata = simulate(80, 12, block_size=4, seed=5).to_anndata()
    return netdag.infer(
        adata,
        values="as-is",
        genes="all",
        preset="paper",
        impute="none",
        n_blocks=[20, 30],
        path_length=4,
        learners="ges",
        resamples=0,
    )


@pytest.fixture(scope="session")
def full_folder(full, tmp_path_factory):
    folder = tmp_path_factory.mktemp("full")
    write_report(full, Ledger(folder))
    return folder


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)


@pytest.fixture
def visit(browser):
    """Open a folder's report. The test fails if the page logs an error or asks for anything."""
    page, faults = browser.new_page(offline=True), []
    page.set_default_timeout(60_000)
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda asked: asked.is_navigation_request() or faults.append(asked.url))

    def open_report(folder):
        page.goto((folder / "report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert faults == []
