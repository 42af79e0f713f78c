from netdag.analyses.conditions.groups import group_network
from netdag.jobs.job import running
from netdag.settings.model import Settings

with running(snakemake) as job:
    inputs = job.load_cells(), *map(job.load, ["programs", "prior", "validation"])
    job.save(group_network(int(snakemake.wildcards.number), *inputs, job.settings(Settings)))
