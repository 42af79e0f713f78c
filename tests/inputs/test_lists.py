import pytest

from netdag.inputs.priors.lists import read_names, read_tiers
from netdag.inputs.priors.networks import read_network
from netdag.util import notes
from netdag.util.errors import NetdagError

GENES = ["ID2", "NA", "SOX2"]
EDGES = [("ID2", "NA"), ("SOX2", "ID2")]


def read_pairs(given, known=()):
    return list(read_network(given, known)[["source", "target"]].itertuples(index=False, name=None))


@pytest.mark.parametrize("known", [(), GENES])
@pytest.mark.parametrize(
    "text",
    [
        "ID2\nNA\nSOX2",
        "\ufeffGene Symbol\r\n ID2\r\n\r\nNA \r\nSOX2\xa0\r\n",
        "Markers of stem cells, from 2019\ngene\nID2\nNA\nSOX2\n",
        "ID2, NA, SOX2\n",
        "ID2 NA SOX2\n",
        "ID2,NA\nSOX2\n",
        '"x"\n"1" "ID2"\n"2" "NA"\n"3" "SOX2"\n',
        '"","x"\n"1","ID2"\n"2","NA"\n"3","SOX2"\n',
        "0\nID2\nNA\nSOX2\n",
        "ID2;0,5\nNA;1\nSOX2;2\n",
        "cluster,gene,p\nT,ID2,0.1\nT,NA,0.2\nB,SOX2,0.3\n",
        "gene,n\nID2,1\nNA,2\nSOX2,3\nTotal,6\n",
        "```\nID2\n# checked\nNA\nSOX2\n```\n",
    ],
)
def test_name_files(text, known, write):
    assert read_names(write(text), known) == GENES


def test_names_given_directly():
    assert read_names(" ID2,NA , SOX2,") == read_names(GENES) == GENES
    assert read_names(",".join(GENES * 200)) == GENES * 200
    assert read_names("RP11-1.2,A/B") == ["RP11-1.2", "A/B"]


@pytest.mark.parametrize("text", ["genes.txt", "lists/stem", "~/no such list.csv"])
def test_a_missing_file_is_not_a_gene(text):
    with pytest.raises(NetdagError, match="does not exist"):
        read_names(text)


def test_a_first_name_is_not_lost(write):
    assert read_names(write("SOXX\nID2\n"), GENES) == ["SOXX", "ID2"]
    assert read_names(write("gene1\ngene2\n")) == ["gene1", "gene2"]
    with notes.collect() as found:
        assert read_names(write("TF\nID2\n"), ["TF", "ID2"]) == ["TF", "ID2"]
        assert read_names(write("TF\nID2\n"), ["ID2"]) == ["ID2"]
    assert "the gene TF" in found.warnings[0]
    assert "('TF') was taken for the header" in found.decisions[0]


def test_known_names_choose_the_column(write):
    path = write("stem,ID2\nstem,NA\nneural,SOX2\n")
    assert read_names(path, [gene.lower() for gene in GENES]) == GENES
    with pytest.raises(NetdagError, match="Head the right one `gene`"):
        read_names(path)


@pytest.mark.parametrize("known", [(), [*GENES, "TF"]])
@pytest.mark.parametrize(
    "text",
    [
        "ID2\tNA\nSOX2\tID2\n",
        "ID2 NA 0.5\nSOX2 ID2 1\n",
        "Gene1,Gene2\nID2,NA\nSOX2,ID2\n",
        "TF,target,importance\nID2,NA,3\nSOX2,ID2,1\n",
        "weight;Target;Source\n0,5;NA;ID2\n1;ID2;SOX2\n",
        '"from" "to"\n"1" "ID2" "NA"\n"2" "SOX2" "ID2"\n',
        ",Gene1,Gene2\n7,ID2,NA\n3,SOX2,ID2\n",
        ",Gene1,Gene2\ne1,ID2,NA\ne2,SOX2,ID2\n",
        "1,ID2,NA\n2,SOX2,ID2\n",
        "Known edges,\nsource,target\nID2,NA\n,\nSOX2,ID2\n",
        "Edge,,Info\nsource,target,note\nID2,NA,a\nSOX2,ID2,\n",
        "ID2\tpd\tNA\nSOX2\tpp\tID2\n",
        "ID2>NA\nSOX2>ID2\n",
        "ID2 -> NA\nSOX2 -> ID2\n",
    ],
)
def test_edge_files(text, known, write):
    assert read_pairs(write(text), known) == EDGES


def test_edges_between_numbered_cells(write):
    assert read_pairs(write("i,j,w\n1,2,1\n2,5,3\n")) == [("1", "2"), ("2", "5")]
    assert read_pairs(write("0,1\n1,2\n")) == [("0", "1"), ("1", "2")]


def test_an_unusual_header_over_known_names(write):
    assert read_pairs(write("Quelle,Ziel\nID2,NA\nSOX2,ID2\n"), GENES) == EDGES


def test_edges_given_directly():
    assert read_pairs("ID2>NA, SOX2 -> ID2") == read_pairs([list(edge) for edge in EDGES]) == EDGES
    with pytest.raises(NetdagError, match="'A-B' is neither"):
        read_pairs("A-B")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source,target\nA,B\nC,\n", "line 3: column 'target' is empty"),
        ("A\nB\n", "two columns"),
        ("target,weight\nA,0.5\nB,1\n", "two columns"),
        ("source,target,weight\n", "header and nothing else"),
    ],
)
def test_broken_edge_files(text, message, write):
    with pytest.raises(NetdagError, match=message):
        read_pairs(write(text))


@pytest.mark.parametrize(
    "text",
    [
        "C,10\nA,2\nB,2.0\n",
        "tier;gene\n10;C\n2;A\n2;B\n",
        "gene,tier\nC,tier 10\nA,tier 2\nB,tier 2\n",
        "gene,tier\nA,early\nC,late\nB,early\n",
    ],
)
def test_tier_files(text, write):
    assert read_tiers(write(text)) == [["A", "B"], ["C"]]


def test_tiers_given_directly_or_badly(write):
    assert read_tiers("A,B>C") == read_tiers([["A", "B"], ["C"]]) == [["A", "B"], ["C"]]
    with pytest.raises(NetdagError, match="`gene` and `tier`"):
        read_tiers(write("A,B\nC,D\n"))
