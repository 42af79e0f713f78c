"""Snakemake's command, without the second that it waits after the last job."""

import gc
import threading

from snakemake.cli import main


def run_snakemake(arguments: list[str] | None = None) -> None:
    try:
        main(arguments)
    finally:
        # Its scheduler has set timers to wake itself, for which Python would wait.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        gc.freeze()


if __name__ == "__main__":
    run_snakemake()
