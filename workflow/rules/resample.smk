rule resample:
    """Refit one learner on some random halves of the blocks."""
    input:
        prepared=work("prepared"),
        dependences=dependence_files,
        comparison=work("comparison"),
        prior=prior_file,
    output:
        work("resampled/{learner}.{number}"),
    log:
        log_of("resample.{learner}.{number}"),
    conda:
        "../envs/netdag.yaml"
    threads: 1
    resources:
        mem_mb=grows(1500, 6),
        runtime=grows(30, 1),
    params:
        settings=learner_settings,
        numbers=resample_numbers,
        seeded=settings_for(Seeded),
    script:
        "../scripts/resample.py"
