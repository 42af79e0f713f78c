# Snakemake reads this profile by itself. It lets the same command resume a run that was killed.
rerun-incomplete: true
# The workflow locks each result folder in a way that ends with the process.
nolock: true
# The default scheduler starts a solver for each choice, which takes longer than a small job.
scheduler: greedy
