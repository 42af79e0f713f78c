import pandas as pd
import pytest

from netdag.simulate.study.experiments import draw, run_design
from netdag.simulate.study.figures import draw_figures
from netdag.simulate.study.plan import FIGURES, Plan, designs_of
from netdag.simulate.study.tables import before_and_after, paper_tables
from netdag.util import notes
from netdag.util.errors import NetdagError

NAME = "table2-toeplitz-66x33"


class OneDesign(Plan):
    @property
    def designs(self):
        return {NAME: designs_of("quick")[NAME]}


@pytest.fixture(scope="module")
def runs():
    return run_design("quick", NAME, [])


def test_modelling_the_dependence_helps_with_and_without_an_order(runs):
    with notes.collect(quiet=True) as made:
        ordered = paper_tables(OneDesign(), runs["ordered"])["table2"].set_index("method")
    assert "Tables 3 and 4 were skipped" in made.warnings[0]
    assert ordered["E"].to_dict() == {"BCD": 55, "Baseline": 55, "KGLasso": 55}
    assert (ordered["TP"] + ordered["FN"] == 66).all()
    assert ordered["JI"].idxmax() == ordered["test_log_likelihood"].idxmax() == "BCD"
    distance = before_and_after(runs["unordered"]).pivot(index="method", columns="variant")["SHD"]
    assert len(distance) == 3
    assert (distance["decorrelated"] < distance["raw"]).all()


def test_the_figures_plot_the_gain_of_each_run(runs):
    figures = draw_figures(OneDesign(), **runs)
    assert list(figures) == FIGURES
    ges = runs["unordered"].query("method == 'GES'").pivot(index="seed", columns="variant")["SHD"]
    points = next(line for line in figures["shd"].axes[0].lines if line.get_marker() == ".")
    assert list(points.get_ydata()) == list(ges["raw"] - ges["decorrelated"])


def test_full_tables_carry_the_papers_figures():
    rows = {"design": "table1-star-200x400", "seed": [0, 1, 0], "JI": [0.5, 0.7, 0.4]}
    ordered = pd.DataFrame(rows | {"method": ["BCD", "BCD", "Baseline"]})
    table = paper_tables(Plan("full"), ordered)["table1"]
    assert table[["JI", "paper_JI"]].to_numpy().tolist() == [[0.6, 0.591], [0.4, 0.541]]


@pytest.mark.parametrize(
    ("name", "n_edges", "largest_block"),
    [("table3-andes-facebook-100x446", 676, 20), ("table4-hepar2-celegans_n306-100x420", 738, 100)],
)
def test_real_structures_have_the_papers_sizes(shared_data, name, n_edges, largest_block):
    plan = Plan("full", str(shared_data / "structures"))
    truth = draw(plan.designs[name], plan.files(name), 0)
    assert len(plan.designs) == 22
    assert (truth.dag.sum(), truth.network.sizes.max()) == (n_edges, largest_block)


def test_mistaken_settings_are_named(tmp_path):
    with pytest.raises(NetdagError, match="Did you mean 'quick'"):
        Plan("quik")
    with pytest.raises(NetdagError, match=r"no file .*andes_edges\.csv"):
        Plan("quick", str(tmp_path))
