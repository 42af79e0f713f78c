from netdag.jobs.job import running
from netdag.settings.analysis import LeafSettings
from netdag.steps.learn.leaves.step import fit_chunks

with running(snakemake) as job:
    inputs = job.load_cells(), *map(job.load, ["programs", "validation", "prior"])
    job.save(fit_chunks(*inputs, job.settings(LeafSettings)))
