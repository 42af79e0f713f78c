from netdag.analyses.programs.describe import describe_programs
from netdag.jobs.job import running
from netdag.settings.data import RegulatorSettings

with running(snakemake) as job:
    inputs = map(job.load, ["prepared", "combined", "ranked"])
    job.save(describe_programs(*inputs, job.settings(RegulatorSettings)))
