"""netdag removes or replaces only files that it wrote."""

import shutil
from pathlib import Path

import pytest

import netdag

STORED = Path(__file__).parents[1] / "stored" / "format1"
MINE = ["figures/umap.png", "groups/markers.csv", "networks/mine.tsv", "exports/a", ".draft/b"]


@pytest.fixture(scope="module")
def grouped():
    return netdag.load(STORED)


@pytest.fixture(scope="module")
def plain(cells):
    return netdag.infer(cells, values="as-is", n_genes=8, learners="ges", resamples=0)


def plant(folder, names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(name)


def test_the_users_files_outlast_every_save(grouped, plain, tmp_path):
    plant(tmp_path, MINE)
    for result in grouped, plain:
        netdag.save(result, tmp_path)
        assert [(tmp_path / name).read_text() for name in MINE] == MINE
    assert [path.name for path in (tmp_path / "groups").iterdir()] == ["markers.csv"]


@pytest.mark.parametrize("name", ["edges.tsv", "summary.json", "report.html", "groups/a.tsv"])
def test_a_users_file_under_a_needed_name_stops_the_save(grouped, tmp_path, name):
    plant(tmp_path, [name])
    with pytest.raises(netdag.NetdagError, match=f"would replace '{name}'"):
        netdag.save(grouped, tmp_path)
    assert (tmp_path / name).read_text() == name
    assert not (tmp_path / "ranking.tsv").exists()


def test_an_edited_table_is_kept_beside_the_new_one(grouped, plain, tmp_path):
    netdag.save(grouped, tmp_path)
    plant(tmp_path, ["edges.tsv", "groups/a.tsv"])
    netdag.save(plain, tmp_path)
    kept = sorted(path.read_text() for path in tmp_path.rglob("*.edited.*"))
    assert kept == ["edges.tsv", "groups/a.tsv"]
    assert netdag.load(tmp_path).edges.equals(plain.edges)


def test_a_result_without_receipts_is_replaced_file_by_file(plain, tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    plant(tmp_path, MINE)
    netdag.save(plain, tmp_path)
    assert [(tmp_path / name).read_text() for name in MINE] == MINE
    assert not [*tmp_path.glob("networks/pc*"), *tmp_path.glob("group*.tsv")]
