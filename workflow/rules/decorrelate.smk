rule decorrelate:
    """De-correlate block by block, and keep the Gram matrices."""
    input:
        prepared=work("prepared"),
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
        runtime=grows(5, 0.02),
    script:
        "../scripts/decorrelate.py"
