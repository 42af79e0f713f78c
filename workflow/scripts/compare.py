from netdag.jobs.job import running
from netdag.settings.base import Preset
from netdag.steps.compare.step import compare_networks

with running(snakemake) as job:
    dependences, learned = job.load_named("dependences"), job.load_named("learned")
    job.save(compare_networks(dependences, job.load("moments"), learned, job.settings(Preset)))
