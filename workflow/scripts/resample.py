from netdag.jobs.job import running
from netdag.settings.analysis import SubsampleSettings
from netdag.steps.consensus.subsampling import resample_networks

with running(snakemake) as job:
    cells = job.load("prepared"), job.load_chosen_dependence()
    choices = *map(job.load, ["holdout", "comparison", "prior"]), job.settings(SubsampleSettings)
    job.save(resample_networks(snakemake.params.pairs, *cells, *choices))
