"""Run the small jobs of a local run in processes that stay.

Snakemake starts a Python for each script, which takes longer than most steps do on a few thousand
cells. The jobs themselves stay as they are, so each still has its log, and reruns alone.
"""

import inspect
import os
import pickle
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

LARGEST_INPUT = 200e6
"""Bytes. A larger job gets a process of its own, which gives all its memory back when it ends."""

_NEEDS_OWN_PROCESS = ("conda_env", "container_img", "env_modules", "bench_record", "shadow_dir")
_LISTS = ("input", "output", "params", "wildcards", "log")
_WHILE_IDLE = ["netdag.api", "netdag.output.report.page"]


class Workers:
    def __init__(self) -> None:
        self._idle: list[subprocess.Popen[bytes]] = []

    def take_over(self, rules: Iterable[Any], cores: int) -> None:
        """A second worker loads what later steps need while the first step runs."""
        for rule in rules:
            if (script := Path(str(rule.basedir), rule.script)).is_file():
                rule.run_func = self._in_worker(rule.run_func, str(script))
        self._idle += [_start(_WHILE_IDLE)] if cores > 1 else []
        self._idle.append(_start([]))

    def dismiss(self) -> None:
        """A worker also ends by itself, when Snakemake does."""
        with suppress(IndexError):  # none is left; another job's thread may take the last one
            while True:
                _stop(self._idle.pop())

    def _in_worker(self, as_usual: Any, script: str) -> Any:
        @wraps(as_usual)
        def run(*arguments: Any) -> None:
            given = inspect.signature(as_usual).bind(*arguments).arguments
            size = sum(Path(path).stat().st_size for path in given["input"] if Path(path).exists())
            if size > LARGEST_INPUT or any(map(given.get, _NEEDS_OWN_PROCESS)):
                self.dismiss()
                as_usual(*arguments)
            else:
                self._run(script, given["threads"], {key: _plain(given[key]) for key in _LISTS})

        return run

    def _run(self, script: str, threads: int, lists: dict[str, Any]) -> None:
        try:
            worker = self._idle.pop()
        except IndexError:
            worker = _start([])
        assert worker.stdin and worker.stdout
        with suppress(BrokenPipeError):
            pickle.dump((script, threads, lists), worker.stdin)
            worker.stdin.flush()
        if (code := worker.stdout.readline().strip()) != b"0":
            _stop(worker)
            raise WorkflowError(f"{Path(script).name} ended with {int(code or worker.returncode)}.")
        self._idle.append(worker)


def _start(modules: list[str]) -> "subprocess.Popen[bytes]":
    # As for Snakemake's own scripts, its paths come last, and the working directory hides nothing.
    program = f"import sys; sys.path += {sys.path}; from netdag.jobs.worker import serve"
    command = [sys.executable, "-P", "-c", f"{program}; serve({modules})"]
    one_thread = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | one_thread
    )


def _stop(worker: "subprocess.Popen[bytes]") -> None:
    worker.kill()
    with suppress(BrokenPipeError):
        worker.communicate()


def _plain(named: Any) -> tuple[list[Any], dict[str, Any]]:
    """One of Snakemake's lists without its classes, which the worker would have to import."""

    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(plain, value))
        return str(value) if isinstance(value, str) else value

    return plain(named), {name: plain(value) for name, value in named.items()}
