from netdag.analyses.conditions.groups import large_groups
from netdag.jobs.job import running
from netdag.settings.analysis import GroupSettings

with running(snakemake) as job:
    job.save(large_groups(job.load("measured"), job.settings(GroupSettings)))
