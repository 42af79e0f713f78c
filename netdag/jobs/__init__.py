"""What the Snakemake workflow needs from Python: its config, its jobs and their files."""
