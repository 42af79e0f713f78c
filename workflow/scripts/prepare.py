from netdag.jobs.job import running
from netdag.prepare.prepare import prepare
from netdag.settings.data import PrepareSettings

with running(snakemake) as job:
    job.save(prepare(snakemake.params.path, job.settings(PrepareSettings)))
