from netdag.jobs.job import running
from netdag.settings.data import PrepareSettings
from netdag.steps.prepare.step import prepare

with running(snakemake) as job:
    job.save(prepare(snakemake.params.path, job.settings(PrepareSettings)))
