import re

import pytest

import netdag
from tools.tutorials import DOCS, TUTORIALS, follow


@pytest.fixture(scope="module")
def follow_in_turn(tmp_path_factory):
    """All pages share a folder, in which the first leaves the demo's cells."""
    folder, pictures = tmp_path_factory.mktemp("tutorials"), {}

    def run(name):
        if name == "regulons":
            run("first-network")
        if name not in pictures:
            pictures[name] = follow(
                name, folder, demo_options="-- --config resamples=2 learners=ges"
            )
        return folder / "results", pictures[name]

    return run


@pytest.mark.parametrize("name", sorted(page.stem for page in DOCS.glob("tutorials/*.md")))
def test_a_tutorial_runs_and_draws_its_pictures(name, follow_in_turn):
    assert name in TUTORIALS
    pictures = follow_in_turn(name)[1]
    assert pictures and all(picture.exists() for picture in pictures)


def test_the_demo_finds_what_the_tutorials_say(follow_in_turn):
    results = follow_in_turn("first-network")[0]
    default, paper, regulons = (
        netdag.load(results / name) for name in ("pbmc", "pbmc_paper", "pbmc_regulons")
    )
    assert default.summary["count_model"] == "latent" and paper.summary["imputed"]
    for result in (default, paper):
        assert {"S100A8", "S100A9"} in [set(pair) for pair in result.edges.iloc[:, :2].to_numpy()]
    by_type = regulons.activity.groupby(regulons.adata.obs["cell_type"], observed=True).mean()
    assert by_type["SPIB"].idxmax() == "CD19+ B"
    assert set(by_type["SPI1"].nlargest(2).index) == {"CD14+ Monocyte", "Dendritic"}


def test_the_readmes_links_lead_somewhere():
    """The site's strict build checks those of the manual."""
    links = re.findall(r"(?:\]\(|src=\")([^)\"#:]+)[#)\"]", (DOCS.parent / "README.md").read_text())
    assert links and [link for link in links if not (DOCS.parent / link).exists()] == []
