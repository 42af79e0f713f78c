rule resample:
    """Refit the voting learners on some random halves of the blocks."""
    input:
        prepared=work("prepared"),
        dependences=dependence_files,
        holdout=holdout_file,
        comparison=work("comparison"),
        prior=prior_file,
    output:
        work("resampled/{number}"),
    log:
        log_of("resample.{number}"),
    conda:
        "../envs/netdag.yaml"
    threads: 1
    resources:
        mem_mb=grows(1500, 6),
        runtime=grows(40, 0.1),
    params:
        settings=settings_for(SubsampleSettings),
        pairs=resample_pairs,
    script:
        "../scripts/resample.py"
