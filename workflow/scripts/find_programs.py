from netdag.analyses.programs.find import find_programs
from netdag.jobs.job import running
from netdag.settings.data import PrepareSettings

with running(snakemake) as job:
    job.save(find_programs(job.load("selected"), job.settings(PrepareSettings)))
