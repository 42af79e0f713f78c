from netdag.jobs.job import running
from netdag.settings.model import Settings
from netdag.stages.check import check_names

with running(snakemake) as job:
    job.save(check_names(snakemake.params.path, job.settings(Settings)).describe())
