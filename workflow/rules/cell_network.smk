rule cell_networks:
    """Cluster the cells of each type, and cut the trees into blocks."""
    input:
        prepared=work("prepared"),
    output:
        work("cell_networks"),
    log:
        log_of("cell_networks"),
    conda:
        "../envs/netdag.yaml"
    threads: threads_by_size
    resources:
        mem_mb=grows(1000, 4),
        runtime=grows(10, 0.03),
    params:
        settings=settings_for(CellSettings),
    script:
        "../scripts/cell_network.py"
