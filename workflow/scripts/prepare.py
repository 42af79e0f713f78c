from netdag.inputs.samples.join import join_samples
from netdag.inputs.samples.sheet import read_sheet
from netdag.jobs.job import running
from netdag.settings.data import PrepareSettings
from netdag.steps.prepare.select import select_data

with running(snakemake) as job:
    settings = job.settings(PrepareSettings)
    data = snakemake.params.path
    if settings.samples:
        sheet = read_sheet(settings.samples, settings.encoding)
        data = join_samples(sheet, job.paths("samples"), settings)
    job.save(select_data(data, settings))
