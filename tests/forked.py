"""Run Snakemake in a fork of a Python that has loaded it, which spares each call two seconds."""

import atexit
import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

from netdag.cli.runner import run_snakemake

_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(["netdag.cli.runner", "netdag.jobs.config"])


def _run(arguments, cwd, printed):
    atexit._clear()
    os.chdir(cwd)
    sys.argv = ["snakemake", *arguments]
    with Path(printed).open("w") as file:
        os.dup2(file.fileno(), 1), os.dup2(file.fileno(), 2)
    try:
        run_snakemake(arguments)
    finally:
        atexit._run_exitfuncs()  # A fork ends without them.


def snakemake(arguments, cwd):
    """Its exit code, and all that it printed."""
    with tempfile.NamedTemporaryFile("r") as printed:
        process = _SERVER.Process(target=_run, args=(arguments, cwd, printed.name))
        process.start()
        process.join()
        return process.exitcode, printed.read()
