"""The workflow's config: a results folder, data sets, and settings that they may override."""

import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from netdag.settings.model import FILE_SETTINGS, Settings, resolve
from netdag.steps.read.formats import input_files
from netdag.steps.read.text import decode
from netdag.util.errors import NetdagError, explained, nearest
from netdag.util.files import names_a_file

WORKFLOW_KEYS = {
    "datasets": "The data sets by name. Each has a `path`, and any settings of its own.",
    "results": "The folder that gets a subfolder per data set; `results` by default.",
    "study_size": "`quick` or `full`: the size of the simulation study, the target `study`.",
    "study_structures": "The folder of real network structures for the study's Tables 3 and 4.",
}

_PAIRS_PER_JOB, _MOST_RESAMPLE_JOBS = 3, 50


@dataclass(frozen=True)
class Dataset:
    path: str
    settings: Settings

    def data_files(self) -> list[str]:
        """A path that does not exist is left to Snakemake, since another rule may make it."""
        exists = Path(self.path).exists()
        return [str(file) for file in input_files(self.path)] if exists else [self.path]

    def resample_batches(self) -> list[list[int]]:
        """The pairs of halves of each job. The first pairs take longest, so they are dealt out."""
        pairs = self.settings.pairs_of_halves
        n_jobs = min(-(-len(pairs) // _PAIRS_PER_JOB), _MOST_RESAMPLE_JOBS)
        return [list(pairs[job::n_jobs]) for job in range(n_jobs)]


def files_among(settings: Mapping[str, Any]) -> dict[str, str]:
    """The settings whose value is the path of a file."""
    return {
        name: str(Path(value).expanduser())
        for name, value in settings.items()
        if name in FILE_SETTINGS and names_a_file(value)
    }


@contextmanager
def plain_errors() -> Iterator[None]:
    """End Snakemake with one message and no traceback."""
    try:
        with explained():
            yield
    except NetdagError as error:
        sys.exit(f"netdag: ERROR: {error}")


def read_config(path: str | Path) -> dict[str, Any]:
    try:
        config = yaml.safe_load(decode(Path(path)))
    except yaml.YAMLError as error:
        problem = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise NetdagError(
            f"{path} is not valid YAML: {problem}. Indent with spaces, and put Windows paths and "
            "text with a colon in single quotes."
        ) from None
    if not isinstance(config, dict):
        raise NetdagError(f"{path} is not a config. `netdag init` writes one to start from.")
    return config


def datasets_in(
    config: Mapping[str, Any], prefixed: Callable[[str], str] = str
) -> dict[str, Dataset]:
    """Check the whole config. `prefixed` puts a module's `prefix:` before a path."""
    for key in config:
        if key not in (known := [*WORKFLOW_KEYS, *Settings.model_fields]):
            raise NetdagError(f"There is no setting {key!r}. {nearest(key, known)}")
    shared = {key: value for key, value in config.items() if key not in WORKFLOW_KEYS}
    entries = config.get("datasets")
    if not entries or not isinstance(entries, Mapping):
        raise NetdagError("The config needs `datasets`, as in `datasets: {cells: {path: a.h5ad}}`.")
    return {
        checked_name(str(name)): _dataset(name, entry, shared, prefixed)
        for name, entry in entries.items()
    }


def checked_name(name: str) -> str:
    if name.strip(".") == "" or name != name.strip() or re.search(r"[/\\{}\x00-\x1f]", name):
        raise NetdagError(
            f"{name!r} cannot name a result folder. Choose a name (`--name`) without slashes, "
            "braces or outer spaces."
        )
    return name


def _dataset(
    name: str, entry: Any, shared: Mapping[str, Any], prefixed: Callable[[str], str]
) -> Dataset:
    own = {"path": entry} if isinstance(entry, str) else entry
    if not isinstance(own, Mapping) or not isinstance(own.get("path"), str):
        raise NetdagError(f"Data set {name!r} needs a `path` to its data.")
    given = {**shared, **{str(key): value for key, value in own.items() if key != "path"}}
    texts = {name: value for name, value in given.items() if isinstance(value, str)}
    given |= files_among(given) | files_among({name: prefixed(texts[name]) for name in texts})
    path = str(Path(own["path"]).expanduser())
    # Under a prefix, an input is taken as it is written only if it is found there alone.
    if Path(prefixed(path)).exists() or not Path(path).exists():
        path = prefixed(path)
    try:
        return Dataset(path, resolve(given))
    except NetdagError as error:
        raise NetdagError(f"Data set {name!r}: {error}") from None
