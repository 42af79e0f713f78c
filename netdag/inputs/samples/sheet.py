"""The sample sheet. Quick to import: the workflow reads it."""

import csv
import io
import os
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

from netdag.inputs.text.table import read_table
from netdag.util.errors import NetdagError, some


@dataclass(frozen=True)
class Sample:
    """`labels` has the sheet's other columns, `sample` among them."""

    name: str
    path: str
    labels: dict[str, str]


def read_sheet(sheet: str, encoding: str | None = None) -> list[Sample]:
    """A relative path starts at the sheet's folder, or else at the working directory."""
    table = read_table(file := Path(sheet).expanduser(), encoding)
    (_, given), *rows = table.head
    header = [name.lower() if name.lower() in ("sample", "path") else name for name in given]
    if not {"sample", "path"} <= set(header) or len(set(header)) < len(header) or not rows:
        raise NetdagError(
            f"The sample sheet {file} needs the headings `sample` and `path`, no heading twice, "
            f"and a row for each sample. It has {some(given)} and {len(rows)} rows."
        )
    samples: list[Sample] = []
    for line, fields in rows:
        labels = {name: field for name, field in zip(header, fields, strict=True) if name}
        if not (name := labels["sample"]) or not (text := labels.pop("path")):
            raise table.error(line, "a sample needs a name and a path. Fill both in.")
        path = Path(text).expanduser()
        path = path if path.exists() and not (file.parent / path).exists() else file.parent / path
        sample = Sample(name, os.path.abspath(path), labels)  # noqa: PTH100
        if any(name == other.name or sample.path == other.path for other in samples):
            raise table.error(line, f"the name or the path of {name!r} is used twice. Keep one.")
        samples.append(sample)
    return samples


def anchored(sheet: str, samples: list[Sample], encoding: str | None, folder: Path) -> str:
    """For a workflow that runs elsewhere: the sheet itself, or a copy with whole paths."""
    with chdir(Path(sheet).expanduser().parent):
        if read_sheet(Path(sheet).name, encoding) == samples:
            return sheet
    rows = [["path", *samples[0].labels], *([one.path, *one.labels.values()] for one in samples)]
    csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n").writerows(rows)
    copy = folder / Path(sheet).name
    if not copy.exists() or copy.read_text(encoding="utf-8") != text.getvalue():
        folder.mkdir(parents=True, exist_ok=True)
        copy.write_text(text.getvalue(), encoding="utf-8")
    return str(copy)
