rule decorrelate:
    """Whiten the cells by Θ, and check by cross-validation that this does no harm."""
    input:
        unpack(measured_files),
        dependences=dependence_files,
    output:
        work("moments"),
        work("decorrelated"),
    log:
        log_of("decorrelate"),
    conda:
        "../envs/netdag.yaml"
    threads: threads_by_size
    resources:
        mem_mb=grows(1000, 4),
        runtime=grows(15, 0.05),
    params:
        settings=settings_for(DecorrelationSettings),
    script:
        "../scripts/decorrelate.py"
