rule results:
    """Collect what the steps made, and write the tables."""
    input:
        user_files(OutputSettings),
        unpack(stage_files),
        combined=work("combined"),
        pairs=work("pairs"),
        diagnostics=work("diagnostics"),
        responses=work_if("responses", lambda settings: settings.is_screen),
        effects=work_if("effects", lambda settings: settings.is_screen),
        programs=programs_file,
        described=work_if("described", lambda settings: settings.programs),
        regulons=work_if("regulons", lambda settings: settings.regulators is not None),
        activity=activity_file,
        differences=work_if("differences", lambda settings: settings.group_by),
        listed=work_if("groups", lambda settings: settings.group_by),
        groups=group_files,
        history=stamp_of("result"),
    output:
        **result_outputs(edges="Networks", comparison="Evidence"),
    log:
        log_of("results"),
    conda:
        "../envs/netdag.yaml"
    threads: threads_by_size
    resources:
        mem_mb=grows(2000, 8),
        runtime=grows(15, 0.05),
    params:
        settings=settings_for(Settings),
        watched=watched("results", user_files(OutputSettings)),
    script:
        "../scripts/results.py"


rule report:
    """Write the report as one offline page, and its figures as files."""
    input:
        rules.results.output,
        history=stamp_of("report"),
    output:
        page=report(
            result("report.html"),
            caption="../report/page.rst",
            category="Networks",
            labels={"data set": "{dataset}", "content": "report"},
        ),
    log:
        log_of("report"),
    conda:
        "../envs/netdag.yaml"
    threads: 1
    resources:
        mem_mb=grows(1500, 6),
        runtime=grows(10, 0.02),
    script:
        "../scripts/report.py"


rule subfolder:
    """Lets another rule ask for a whole subfolder, which stays as it is."""
    input:
        report_beside,
    output:
        update(directory(result("{subfolder,networks|exports|figures}"))),
    log:
        result(".netdag/{subfolder}.log"),
    localrule: True
    conda:
        "../envs/netdag.yaml"
    shell:
        "true"
