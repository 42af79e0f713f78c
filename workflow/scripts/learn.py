from netdag.jobs.job import running
from netdag.settings.learners import LEARNERS
from netdag.steps.learn.step import learn_networks

with running(snakemake) as job:
    learner = snakemake.wildcards.learner
    settings = job.settings(LEARNERS[learner])
    job.save(learn_networks(learner, *map(job.load, ["moments", "validation", "prior"]), settings))
