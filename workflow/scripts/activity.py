from netdag.analyses.regulons.activity import score_activity
from netdag.jobs.job import running

with running(snakemake) as job:
    job.save(score_activity(job.load("prepared"), job.load("regulons")))
