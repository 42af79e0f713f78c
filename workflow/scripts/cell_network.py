from netdag.jobs.job import running
from netdag.settings.analysis import CellSettings
from netdag.steps.cell_network.step import find_cell_networks

with running(snakemake) as job:
    job.save(find_cell_networks(job.load("measured"), job.settings(CellSettings)))
