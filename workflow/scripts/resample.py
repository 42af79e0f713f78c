from netdag.jobs.job import running
from netdag.settings.learners import LEARNERS
from netdag.steps.resample.step import resample_networks

with running(snakemake) as job:
    learner, params = snakemake.wildcards.learner, snakemake.params
    inputs = (
        job.load("prepared"),
        job.load_chosen_dependence(),
        *map(job.load, ["comparison", "prior"]),
    )
    settings = job.settings(LEARNERS[learner])
    job.save(resample_networks(learner, params.numbers, *inputs, settings, **params.seeded))
