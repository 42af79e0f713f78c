rule example_data:
    """The demo's cells, from the copy that scanpy installs."""
    output:
        str(RESULTS / "example" / "pbmc68k.h5ad"),
    log:
        str(RESULTS / "example" / "pbmc68k.log"),
    localrule: True
    conda:
        "../envs/netdag.yaml"
    threads: 1
    resources:
        mem_mb=grows(1000, 0),
        runtime=grows(5, 0),
    script:
        "../scripts/example_data.py"
