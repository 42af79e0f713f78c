rule results:
    """The consensus, the ranking, and the files that hold them."""
    input:
        user_files(OutputSettings),
        prepared=work("prepared"),
        prior=prior_file,
        cell_networks=work("cell_networks"),
        dependences=dependence_files,
        moments=work("moments"),
        learned=learned_files,
        comparison=work("comparison"),
        resampled=resample_files,
        listed=work_if("groups", lambda settings: settings.group_by),
        groups=group_files,
    output:
        summary=result("summary.json"),
        edges=report(
            result("edges.tsv"),
            caption="../report/edges.rst",
            category="Networks",
            labels={"data set": "{dataset}", "content": "edges"},
        ),
        comparison=report(
            result("comparison.tsv"),
            caption="../report/comparison.rst",
            category="Evidence",
            labels={"data set": "{dataset}", "content": "comparison"},
        ),
        ranking=result("ranking.tsv"),
        networks=directory(result("networks")),
        exports=directory(result("exports")),
        graphml=result("network.graphml"),
        adata=result("netdag.h5ad"),
        evidence=result("evidence.json"),
    log:
        log_of("results"),
    conda:
        "../envs/netdag.yaml"
    threads: 1
    resources:
        mem_mb=grows(2000, 8),
        runtime=grows(15, 0.05),
    params:
        path=data_path,
        settings=settings_for(Settings),
        watched=watched("results", user_files(OutputSettings)),
    script:
        "../scripts/results.py"


rule report:
    """One offline page, and its figures as files."""
    input:
        rules.results.output,
    output:
        page=report(
            result("report.html"),
            caption="../report/page.rst",
            category="Networks",
            labels={"data set": "{dataset}", "content": "report"},
        ),
        figures=report(
            directory(result("figures")),
            patterns=["{figure}.svg"],
            caption="../report/figure.rst",
            category="Evidence",
            labels={"data set": "{dataset}", "content": "{figure}"},
        ),
    log:
        log_of("report"),
    conda:
        "../envs/netdag.yaml"
    threads: 1
    resources:
        mem_mb=grows(1500, 3),
        runtime=grows(10, 0.02),
    script:
        "../scripts/report.py"
