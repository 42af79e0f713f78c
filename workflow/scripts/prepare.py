from netdag.jobs.job import running
from netdag.settings.data import PrepareSettings
from netdag.steps.measure.step import measure_expression
from netdag.steps.prepare.step import prepare

with running(snakemake) as job:
    settings = job.settings(PrepareSettings)
    job.save(measure_expression(prepare(snakemake.params.path, settings), settings))
