rule compare:
    """Likelihoods and BIC before and after de-correlation; they choose the cell network."""
    input:
        dependences=dependence_files,
        moments=work("moments"),
        learned=learned_files,
    output:
        work("comparison"),
    log:
        log_of("compare"),
    localrule: True
    conda:
        "../envs/netdag.yaml"
    threads: 1
    resources:
        mem_mb=grows(1000, 4),
        runtime=grows(5, 0.01),
    script:
        "../scripts/compare.py"
