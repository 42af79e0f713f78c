from netdag.jobs.job import running
from netdag.settings.analysis import SubsampleSettings
from netdag.steps.consensus.subsampling import resample_networks

with running(snakemake) as job:
    inputs = job.load_cells(), *map(job.load, ["validation", "comparison", "prior"])
    job.save(resample_networks(snakemake.params.numbers, *inputs, job.settings(SubsampleSettings)))
