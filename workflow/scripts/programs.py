from netdag.analyses.programs.describe import describe_programs
from netdag.jobs.job import running
from netdag.settings.data import RegulatorSettings

with running(snakemake) as job:
    inputs = map(job.load, ["programs", "measured", "combined", "pairs"])
    job.save(describe_programs(*inputs, job.settings(RegulatorSettings)))
