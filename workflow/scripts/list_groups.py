from netdag.jobs.job import running
from netdag.settings.analysis import GroupSettings
from netdag.steps.groups.step import large_groups

with running(snakemake) as job:
    job.save(large_groups(job.load("prepared"), job.settings(GroupSettings)))
