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
    threads: 1
    resources:
        mem_mb=grows(2000, 6),
        runtime=grows(30, 0.5),
    params:
        settings=settings_for(DependenceSettings),
    script:
        "../scripts/dependence.py"


rule decorrelate:
    """De-correlate block by block, and keep the Gram matrices."""
    input:
        prepared=work("prepared"),
        dependences=dependence_files,
    output:
        work("moments"),
    log:
        log_of("decorrelate"),
    conda:
        "../envs/netdag.yaml"
    threads: 1
    resources:
        mem_mb=grows(1000, 4),
        runtime=grows(5, 0.02),
    script:
        "../scripts/decorrelate.py"
