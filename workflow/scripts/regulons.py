from netdag.analyses.regulons.members import regulons_of
from netdag.jobs.job import running

with running(snakemake) as job:
    job.save(regulons_of(job.load("pairs"), job.load("combined").edges))
