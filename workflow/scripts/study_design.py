from netdag.jobs.job import running
from netdag.simulate.study.experiments import run_design
from netdag.simulate.study.tables import write_tables

with running(snakemake):
    runs = run_design(snakemake.params.size, snakemake.wildcards.design, snakemake.input)
    write_tables(runs, snakemake.output)
