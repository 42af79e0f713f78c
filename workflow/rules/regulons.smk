rule regulons:
    """Choose each regulator's likeliest targets."""
    input:
        pairs=work("pairs"),
        combined=work("combined"),
    output:
        work("regulons"),
    log:
        log_of("regulons"),
    conda:
        "../envs/netdag.yaml"
    threads: 1
    resources:
        mem_mb=grows(2000, 8),
        runtime=grows(15, 0.05),
    script:
        "../scripts/regulons.py"


rule activity:
    """Score each regulon in each cell."""
    input:
        prepared=work("prepared"),
        regulons=work("regulons"),
    output:
        work("activity"),
    log:
        log_of("activity"),
    conda:
        "../envs/netdag.yaml"
    threads: 1
    resources:
        mem_mb=grows(2000, 8),
        runtime=grows(15, 0.05),
    script:
        "../scripts/activity.py"
