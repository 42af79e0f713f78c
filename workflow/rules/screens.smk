rule responses:
    """Test each perturbation's effect on each expressed gene."""
    input:
        selected=work("selected"),
    output:
        work("responses"),
        work("responders"),
    log:
        log_of("responses"),
    conda:
        "../envs/netdag.yaml"
    threads: threads_by_size
    resources:
        mem_mb=grows(2000, 6),
        runtime=grows(20, 0.1),
    script:
        "../scripts/responses.py"


rule effects:
    """Shrink a screen's effects by empirical Bayes, and mark the direct ones."""
    input:
        responses=work("responses"),
        prepared=work("prepared"),
        combined=work("combined"),
    output:
        work("effects"),
    log:
        log_of("effects"),
    conda:
        "../envs/netdag.yaml"
    threads: 1
    resources:
        mem_mb=grows(2000, 8),
        runtime=grows(15, 0.05),
    script:
        "../scripts/effects.py"
