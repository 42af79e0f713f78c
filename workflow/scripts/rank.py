from netdag.jobs.job import running
from netdag.steps.consensus.pairs import score_pairs

with running(snakemake) as job:
    job.save(score_pairs(job.load_stages(), job.load("combined")))
