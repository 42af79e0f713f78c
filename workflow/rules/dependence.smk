rule dependence:
    """Estimate Ω and Θ on one cell network, and test for dependence."""
    input:
        prepared=work("prepared"),
        cell_networks=work("cell_networks"),
        prior=order_file,
    output:
        work("dependence/{network}"),
    log:
        log_of("dependence.{network}"),
    conda:
        "../envs/netdag.yaml"
    threads: threads_by_size
    resources:
        mem_mb=grows(2000, 6),
        runtime=grows(30, 0.1),
    params:
        settings=settings_for(DependenceSettings),
    script:
        "../scripts/dependence.py"
