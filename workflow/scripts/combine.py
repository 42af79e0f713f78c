from netdag.jobs.job import running
from netdag.settings.analysis import ConsensusSettings
from netdag.steps.consensus.step import combine

with running(snakemake) as job:
    job.save(combine(job.load_stages(), job.settings(ConsensusSettings)))
