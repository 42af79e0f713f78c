from netdag.analyses.screens.responses import find_responses
from netdag.jobs.job import running

with running(snakemake) as job:
    responses = find_responses(job.load("selected"))
    job.save(responses, responses.responders())
