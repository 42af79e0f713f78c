rule holdout:
    """Let held-out cells choose the correction for noise, and say what kind of answer this is."""
    input:
        prepared=work("prepared"),
        dependence=first_dependence,
        prior=work_if("prior", lambda settings: settings.has_prior),
    output:
        work("holdout"),
    log:
        log_of("holdout"),
    conda:
        "../envs/netdag.yaml"
    threads: threads_by_size
    resources:
        mem_mb=grows(1500, 6),
        runtime=grows(40, 0.1),
    params:
        settings=settings_for(CrossValidationSettings),
    script:
        "../scripts/holdout.py"
