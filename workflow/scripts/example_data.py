from pathlib import Path

from netdag.jobs.example import write_example
from netdag.jobs.job import running

with running(snakemake):
    write_example(Path(snakemake.output[0]))
