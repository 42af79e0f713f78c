"""What a dry run shows of the rules, their inputs and their resources."""

import os
import re

RELEASED_RULES = """
    activity cell_networks combine compare decorrelate dependence differences effects example_data
    group_network holdout learn leaves list_groups prepare prior programs regulons report resample
    results sample study study_design subfolder trust
"""
MODULE = """
import netdag

module netdag_workflow:
    snakefile: netdag.snakefile()
    config: {config}

use rule * from netdag_workflow
"""


def jobs_in(printed):
    """The text that announces each job, by its rule."""
    return dict(re.findall(r"^(?:local)?(?:rule|checkpoint) (\w+):\n((?: .*\n)+)", printed, re.M))


def test_released_rule_names_can_be_changed_and_given_resources(command, tmp_path):
    (tmp_path / "a.h5ad").touch()
    (tmp_path / "s.tsv").write_text("sample\tpath\na\ta.h5ad\n")
    settings = {"samples": "s.tsv", "preset": "regulons", "prior_network": "a>b"}
    settings |= {"perturbation": "guide", "group_by": "arm"}
    names = RELEASED_RULES.split()
    # The checkpoint is changed apart from the rules that wait for it.
    changes = "".join(
        f"use rule {', '.join(some)} from netdag_workflow with:\n    priority: 7\n"
        for some in (["list_groups"], [name for name in names if name != "list_groups"])
    )
    config = {"datasets": {"a": settings}}
    (tmp_path / "Snakefile").write_text(MODULE.format(config=config) + changes)
    targets = ["a/figures", "a/work/groups/0.npz", "example/pbmc68k.h5ad"]
    arguments = ["study", *(f"results/{target}" for target in targets), "--dry-run"]
    arguments += ["--set-resources", *(f"{name}:runtime=4321" for name in names)]
    jobs = jobs_in(command("snakemake", *arguments, cwd=tmp_path))
    for name in names:
        assert "priority: 7" in jobs[name] and "runtime=4321" in jobs[name], name


def test_a_sheets_paths_stay_relative_and_a_folder_counts_by_its_files(command, tmp_path):
    (folder := tmp_path / "data/lane").mkdir(parents=True)
    for name in ("matrix.mtx", "barcodes.tsv", "features.tsv"):
        (folder / name).touch()
    os.truncate(folder / "matrix.mtx", 200 << 20)
    (tmp_path / "data/s.tsv").write_text("sample\tpath\na\tlane\nb\tmade.h5ad\n")
    own = 'rule count:\n    output: "data/made.h5ad"\n    shell: "true"\n'
    config = {"datasets": {"a": {"samples": "data/s.tsv"}}}
    (tmp_path / "Snakefile").write_text(MODULE.format(config=config) + own)
    printed = command("snakemake", "--dry-run", "--cores", 4, cwd=tmp_path)
    assert "count" in (jobs := jobs_in(printed)) and str(tmp_path) not in "".join(jobs.values())
    assert "threads: 4" in jobs["prepare"]
    assert re.search(r"input: data/lane/matrix.mtx.*\n(?: .*\n)+.*mem_mb=2100", printed)
