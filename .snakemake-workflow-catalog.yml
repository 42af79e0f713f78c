usage:
  mandatory-flags:
    desc: Install netdag beside Snakemake first, since the Snakefile imports it to check the config.
  software-stack-deployment:
    conda: true
    singularity: false
    singularity+conda: false
  report: true
