"""What the Snakefile does around a run: guard the result folders, and say why it failed.

A folder is claimed while Snakemake plans its first job there, so `--no-hooks` cannot skip that.
"""

import re
import subprocess
import sys
import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from netdag.jobs import history
from netdag.jobs.config import Dataset, plain_errors
from netdag.output.ledger import Ledger
from netdag.util import notes
from netdag.util.errors import NetdagError

_SACCT_SECONDS = 30


class Guard:
    """Holds the folders that it claims until the process ends."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._rules_folder = workflow, str(workflow.current_basedir)
        self._held, self._claimed, self._started = ExitStack(), set[Path](), time.time()

    @property
    def _runs_jobs(self) -> bool:
        """Not so in a dry run, a report or a cluster's job. In doubt, folders are guarded."""
        workflow = self._workflow
        is_wanted = getattr(workflow, "execution_settings", True) is not None
        return is_wanted and self.is_main and not getattr(workflow, "dryrun", False)

    @property
    def is_main(self) -> bool:
        return getattr(self._workflow, "is_main_process", True)

    def own_rules(self) -> list[Any]:
        """The user's own rules may write into the folders too."""
        rules = self._workflow.rules
        return [rule for rule in rules if rule.script and str(rule.basedir) == self._rules_folder]

    def claim(self, folder: Path, dataset: Dataset) -> None:
        """Snakemake removes a job's files without asking whose they are, so look first."""
        if folder in self._claimed or not self._runs_jobs:
            return
        self._claimed.add(folder)
        with plain_errors(), notes.collect(quiet=True) as found:
            _check_early(dataset)
            self._held.enter_context((ledger := Ledger(folder)).locked())
            names = _files_of(self.own_rules(), folder)
            ledger.refuse_foreign(names)
            if reasons := [
                *filter(None, (history.why_stale(folder, one) for one in history.LEADS))
            ]:
                notes.decide(f"{folder} {reasons[0]}, so it is redone.")
            if history.why_stale(folder, "cache"):
                ledger.remove("cache")
            for name in names:
                ledger.keep_if_edited(name)
            if len(self._claimed) == 1:
                _check_accounting(self._workflow)
        for message in found.decisions + found.warnings:
            say(message)

    def repeat_errors(self) -> None:
        """The messages with which cluster jobs stopped reach no terminal otherwise."""
        logs = [one / name for one in self._claimed for name in Ledger(one).receipts("log")]
        recent = [log for log in logs if log.exists() and log.stat().st_mtime >= self._started]
        texts = [log.read_text(encoding="utf-8") for log in recent]
        errors = (f"\n{text}".partition("\nERROR: ")[2].strip() for text in texts)
        for error in dict.fromkeys(filter(None, errors)):
            say(f"ERROR: {error}")


def _files_of(rules: Iterable[Any], folder: Path) -> list[str]:
    """The files in the folder that the rules could replace. Snakemake itself leaves empty logs."""
    paths = (str(file) for rule in rules for file in (*rule.output, *rule.log))
    patterns = {
        re.sub(r"\{.*?\}", "*", own[1])
        for path in paths
        if (own := re.search(r"\{dataset.*?\}/(.+)", path))
    }
    found = {file for pattern in patterns for file in folder.glob(pattern)}
    lost = {file for file in found if file.suffix == ".log" and not file.stat().st_size}
    return sorted(file.relative_to(folder).as_posix() for file in found - lost)


def _check_early(dataset: Dataset) -> None:
    """As a rule ahead of the others, the check would rerun them all for each new list."""
    if dataset.settings.names_edges and not dataset.samples and Path(dataset.path).exists():
        from netdag.steps.prepare.survey import check_names

        check_names(dataset.path, dataset.settings)


def _check_accounting(workflow: Any) -> None:
    """SLURM's plugin asks `sacct` wherever that is installed, and goes on asking if it fails."""
    if getattr(getattr(workflow, "executor_settings", None), "status_command", None) == "sacct":
        with suppress(OSError, subprocess.SubprocessError):
            subprocess.run(
                ["sacct", "-nX"], capture_output=True, check=True, timeout=_SACCT_SECONDS
            )
            return
        raise NetdagError(
            "`sacct` does not answer, so Snakemake would never learn that a job has ended. Add "
            "`slurm-status-command: squeue` to the profile."
        )


def say(message: str) -> None:
    print(f"netdag: {message}", file=sys.stderr)
