import numpy as np
import pandas as pd
import pytest

from netdag.inputs.names.gene_names import GeneNames, gene_names
from netdag.inputs.names.matching import GeneFinder
from netdag.steps.prepare.canonical import unique_names
from netdag.util.errors import NetdagError

SYMBOLS = ["NANOG", "NA", "NKX2-5", "SEPTIN2", "MARCH1", "MARC1", "AL627309.1", "DEC1"]
IDS = [f"ENSG{number:011}.3" for number in range(8)]


def find(name, shown=SYMBOLS):
    return GeneFinder(GeneNames(shown, IDS[: len(shown)])).find([name], "genes")[name]


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        ("NA", "NA"),
        ("Nanog", "NANOG"),
        ("NKX2.5", "NKX2-5"),
        ("ENSG00000000002", "NKX2-5"),
        ("ENSG00000000002.12", "NKX2-5"),
        ("2-Sep", "SEPTIN2"),
        ("Sep-02", "SEPTIN2"),
        ("2024-09-02 00:00:00", "SEPTIN2"),
        ("01-Dec", "DEC1"),
    ],
)
def test_other_spellings_match(name, symbol):
    assert SYMBOLS[find(name)] == symbol


@pytest.mark.parametrize("name", ["AL627309.2", "AL627309", "3-Sep", "MTARC1"])
def test_other_genes_do_not_match(name):
    with pytest.raises(NetdagError, match="No gene"):
        find(name)


@pytest.mark.parametrize(
    ("name", "shown"),
    [("1-Mar", SYMBOLS), ("MARCH1", ["1-Mar", "1-Mar"]), ("sox2", ["SOX2", "Sox2"])],
)
def test_ambiguous_names_are_errors(name, shown):
    with pytest.raises(NetdagError, match="ambiguous"):
        find(name, shown)


def test_an_exact_name_wins():
    assert find("Sox2", ["SOX2", "Sox2"]) == 1


def test_errors_offer_choices_or_show_both_sides(counts, run):
    counts.var_names = [*SYMBOLS, *counts.var_names[8:]]
    with pytest.raises(NetdagError, match=r"'NANOGG'.*Did you mean 'NANOG'"):
        run(counts, genes="NA,NANOGG")
    with pytest.raises(NetdagError, match=r"has 'ENSG00000000000\.3'.*data have 'NANOG'"):
        run(counts, genes=IDS)


@pytest.mark.parametrize("header", ["gene_symbols", "feature_name", "Gene", "gene_short_name"])
def test_symbols_replace_ids(header):
    var = pd.DataFrame({"feature_types": "Gene Expression", header: [*SYMBOLS[:7], None]}, IDS)
    assert gene_names(var) == GeneNames([*SYMBOLS[:7], IDS[7]], IDS)


def test_ids_beside_symbols_are_aliases():
    assert gene_names(pd.DataFrame({"gene_ids": IDS}, SYMBOLS)) == GeneNames(SYMBOLS, IDS)


def test_outputs_show_symbols_and_mended_dates(gaussian, run):
    gaussian.var = pd.DataFrame({"symbol": ["2-Sep", *SYMBOLS[:3], *SYMBOLS[4:]]}, IDS)
    prepared = run(gaussian, values="as-is", genes=["SEPT2", IDS[1], "NA"])
    assert prepared.genes == ["NA", "NANOG", "SEPT2"]
    assert list(prepared.gene_columns) == [2, 1, 0]


def test_the_most_detected_namesake_is_meant_unless_an_id_says_otherwise(gaussian, run, said):
    gaussian.var = pd.DataFrame({"symbol": list("AABCDEFG")}, IDS)
    gaussian.X[:30, 0] = 0
    assert list(run(gaussian, values="as-is", genes="A,B").gene_columns) == [1, 2]
    assert "share their name" in said.warnings[0]
    assert run(gaussian, values="as-is", genes=[IDS[0], "B"]).genes == ["A-1", "B"]


def test_new_names_avoid_those_in_use():
    assert unique_names(["A", "A-1", "A", "A"], np.arange(4)) == ["A", "A-1", "A-2", "A-3"]
