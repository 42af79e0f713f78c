from netdag.analyses.regulons.step import rank_pairs
from netdag.jobs.job import running
from netdag.settings.data import RegulatorSettings

with running(snakemake) as job:
    job.save(rank_pairs(job.load_stages(), job.load("combined"), job.settings(RegulatorSettings)))
