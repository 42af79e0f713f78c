from netdag.analyses.conditions.groups import group_network
from netdag.jobs.job import running
from netdag.settings.model import Settings

with running(snakemake) as job:
    inputs = job.load("prepared"), job.load("prior"), job.load_chosen_dependence()
    job.save(
        group_network(
            int(snakemake.wildcards.number), *inputs, job.load("holdout"), job.settings(Settings)
        )
    )
