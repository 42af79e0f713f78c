import numpy as np
import pytest

from netdag.settings.data import PrepareSettings, PriorSettings
from netdag.steps.learn.prior import resolve_prior
from netdag.steps.prepare.survey import survey
from netdag.util.errors import NetdagError
from tests.stages import measure


class Settings(PrepareSettings, PriorSettings):
    pass


@pytest.fixture
def data(gaussian):
    gaussian.var_names = list("HGFEDCBA")
    return gaussian


def settings_for(**prior):
    return Settings(values="as-is", genes="A,B,C", **prior)


def resolve(data, **prior):
    return resolve_prior(measure(data, settings_for(**prior)), settings_for(**prior))


def edges(matrix):
    return {"ABC"[source] + "ABC"[target] for source, target in np.argwhere(matrix)}


@pytest.mark.parametrize(
    ("prior", "allowed"),
    [
        ({}, "AB AC BA BC CA CB"),
        ({"order": "c,H,a,b"}, "CA CB AB"),
        ({"regulators": "B,H"}, "BA BC"),
        ({"forbidden": "A>B,C>A,H>A"}, "AC BA BC CB"),
        ({"tiers": [["C"], ["A", "H"]]}, "AB BA BC CA CB"),
        ({"tiers": [["A", "B"], ["C"]], "regulators": "A,C"}, "AB AC"),
    ],
)
def test_allowed_edges(data, prior, allowed):
    assert edges(resolve(data, **prior).allowed) == set(allowed.split())
    survey(data, settings_for(**prior))


def test_order_and_required_edges(data):
    prior = resolve(data, order="C,A,B", required="C>B")
    assert list(prior.order) == [2, 0, 1]
    assert edges(prior.required) == {"CB"}


def test_a_file_may_name_absent_genes_but_not_only_those(data, said, tmp_path):
    path = tmp_path / "factors.txt"
    path.write_text("SOX2\nA\nNANOG\n")
    assert edges(resolve(data, regulators=path).allowed) == {"AB", "AC"}
    assert any("2 of the 3 genes in `regulators`" in note for note in said.decisions)
    path.write_text("SOX2\nNANOG\n")
    with pytest.raises(NetdagError, match="No gene in `regulators`"):
        resolve(data, regulators=path)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"order": "A,C"}, "lacks 'B'"),
        ({"order": "A,B,C,a"}, "'A' in two places"),
        ({"tiers": [["A"], ["B", "A"]]}, "'A' in two places"),
        ({"order": "A,B,C", "tiers": [["C"], ["A"]]}, "'A' before 'C'"),
        ({"regulators": "A,BB"}, "Did you mean 'B'"),
        ({"regulators": "H"}, "None of the `regulators`"),
        ({"forbidden": "A>Z"}, "`forbidden` names a gene.*'Z'"),
        ({"required": "A>H"}, "`required` names 'H'"),
        ({"required": "A>B,B>C,C>A"}, "cycle, . > . > . > ."),
        ({"required": "A>A"}, "cycle, A > A"),
        ({"required": "A>B", "forbidden": "A>B"}, "'A>B', which `forbidden`"),
        ({"required": "A>B", "order": "B,A,C"}, "'A>B', which `order`"),
        ({"required": "A>B", "regulators": "C"}, "'A>B', which `regulators`"),
        ({"required": "A>B", "tiers": [["B"], ["A"]]}, "'A>B', which `tiers`"),
    ],
)
def test_a_run_and_its_survey_raise_the_same_error(data, prior, message):
    with pytest.raises(NetdagError, match=message):
        resolve(data, **prior)
    with pytest.raises(NetdagError, match=message):
        survey(data, settings_for(**prior))


def test_an_order_need_not_cover_a_gene_that_is_left_out(data):
    data.X[:, -1] = 0
    survey(data, settings_for(order="C,B"))
    assert list(resolve(data, order="C,B").order) == [1, 0]
