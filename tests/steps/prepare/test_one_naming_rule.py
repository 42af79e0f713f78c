import numpy as np
import pandas as pd
import pytest

from netdag.inputs.names.gene_names import gene_names
from netdag.inputs.priors.knowledge import read_knowledge, reference_edges
from netdag.settings.data import PriorSettings
from netdag.settings.model import Settings
from netdag.steps.prepare.survey import check_names

VAR = pd.DataFrame(
    {
        "gene_ids": [f"ENSG{number:011}" for number in range(4)],
        "entrez": [1482, np.nan, 4735, 6657],
        "locus": ["AT1G01", "AT1G02", "AT1G03", "AT1G04"],
        "chromosome": ["5", "5", "5", "X"],
    },
    index=["NKX2.5", "l(2)gl", "SEPT2", "SOX2"],
)


@pytest.mark.parametrize(
    "pair",
    [("nkx2-5", "2-Sep"), ("ENSG00000000000.3", "4735"), ("1482", "at1g03"), ("NKX2_5", "Sept2")],
)
def test_every_setting_knows_the_same_names(pair):
    names = gene_names(VAR)
    assert reference_edges([pair, ("X", "l.2.gl")], names) == [("NKX2.5", "SEPT2"), ("X", "l(2)gl")]
    knowledge = read_knowledge(names, PriorSettings(required=[pair], prior_network=[pair]))
    assert knowledge.required.tolist() == np.argwhere(knowledge.likely).tolist() == [[0, 2]]


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize("genes_in", ["rows", "columns"])
def test_listed_genes_are_no_headings(genes_in, as_file, gaussian, run, tmp_path):
    gaussian.var_names = genes = ["row", "mys", "tos", "List", "sum", "Mean", "ofs", "tier"]
    table = gaussian.to_df().round()
    (table.T if genes_in == "rows" else table).to_csv(tmp_path / "fly.csv")
    (tmp_path / "genes.txt").write_text("\n".join(genes))
    listed = tmp_path / "genes.txt" if as_file else genes
    assert run(tmp_path / "fly.csv", genes=listed, values="as-is").genes == sorted(genes)


def test_a_prior_may_name_what_was_left_out(counts, run, said):
    counts.var_names = ["ERCC-00002", *counts.var_names[1:]]
    settings = PriorSettings(forbidden="ERCC-00002>G0001,G0001>G0002")
    assert read_knowledge(run(counts).input_genes, settings).forbidden.tolist() == [[0, 1]]
    assert "'ERCC-00002'" in said.warnings[0]


def test_check_shows_how_the_reference_is_read(counts, tmp_path):
    (path := tmp_path / "gold.csv").write_text("target,regulator\ng0001,G0002\n")
    text = check_names(counts, Settings(reference=path)).describe()
    assert "from column 'regulator'" in text and "'g0001' for 'G0001'" in text
    assert "No edge of `reference`" in check_names(counts, Settings(reference="A>B")).describe()
