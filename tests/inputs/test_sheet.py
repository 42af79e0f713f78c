from pathlib import Path

import pytest

from netdag.inputs.samples.sheet import anchored, read_sheet
from netdag.util.errors import NetdagError


@pytest.fixture
def sheet(tmp_path, monkeypatch):
    """Writes config/s.csv in a project that has data/a.h5 and config/b.h5."""
    monkeypatch.chdir(tmp_path)
    for file in map(Path, ("data/a.h5", "config/b.h5")):
        file.parent.mkdir()
        file.touch()

    def write(entries):
        rows = "".join(f"s{k},{entry}\n" for k, entry in enumerate(entries.split()))
        Path("config/s.csv").write_text(f"sample,path\n{rows}")
        return "config/s.csv"

    return write


@pytest.mark.parametrize(
    ("entries", "paths"),
    [
        ("./b.h5 ../data/a.h5", "config/b.h5 data/a.h5"),
        ("b.h5 data/a.h5", "config/b.h5 data/a.h5"),
        ("b.h5 new.h5", "config/b.h5 config/new.h5"),
        ("data/a.h5 made/new.h5", "data/a.h5 made/new.h5"),
        ("../made/new.h5 /far/new.h5", "made/new.h5 /far/new.h5"),
    ],
)
def test_relative_paths_stay_relative(sheet, entries, paths):
    assert [one.path for one in read_sheet(sheet(entries))] == paths.split()


def test_a_total_is_no_sample(write):
    assert len(read_sheet(write("sample,path,cells\na,a.h5,9\nTotal,,9\n"))) == 1


def test_one_file_in_two_spellings_is_refused(sheet, tmp_path):
    with pytest.raises(NetdagError, match=r"line 3.*used twice"):
        read_sheet(sheet(f"b.h5 {tmp_path}/config/b.h5"))


def test_only_a_sheet_that_needs_the_working_directory_is_copied(sheet, tmp_path):
    file = sheet("b.h5")
    assert anchored(file, read_sheet(file), None, Path("out")) == file
    copy = anchored(file := sheet("data/a.h5"), read_sheet(file), None, Path("out"))
    assert read_sheet(copy)[0].path == str(tmp_path / "data/a.h5")


def test_a_changed_sheet_leaves_the_earlier_copy_alone(sheet):
    first = Path(anchored(file := sheet("data/a.h5"), read_sheet(file), None, Path("out")))
    text = first.read_text()
    second = anchored(file := sheet("data/a.h5 config/b.h5"), read_sheet(file), None, Path("out"))
    assert first.read_text() == text and len(read_sheet(second)) == 2
