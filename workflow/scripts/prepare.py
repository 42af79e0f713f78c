from netdag.inputs.samples.join import join_samples
from netdag.inputs.samples.sheet import read_sheet
from netdag.jobs.job import running
from netdag.settings.data import PrepareSettings
from netdag.steps.measure.step import measure_expression
from netdag.steps.prepare.step import prepare

with running(snakemake) as job:
    settings = job.settings(PrepareSettings)
    data = snakemake.params.path
    if settings.samples:
        sheet = read_sheet(settings.samples, settings.encoding)
        data = join_samples(sheet, job.paths("samples"), settings)
    job.save(measure_expression(prepare(data, settings), settings))
