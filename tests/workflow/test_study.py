import pandas as pd

from netdag.simulate.study.experiments import run_design
from netdag.simulate.study.plan import Plan


def test_a_design_of_the_study_runs_as_a_job(command, tmp_path):
    design = next(name for name in Plan("quick", None).designs if "table2" in name)
    command("netdag", "init", tmp_path)
    assert "rule study:" in command("snakemake", "study", "--dry-run", cwd=tmp_path)
    table = f"results/study/quick/runs/{design}.ordered.tsv"
    command("snakemake", table, "--cores", 1, cwd=tmp_path)
    expected = run_design("quick", design, [])["ordered"]
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / table, sep="\t"), expected, rtol=1e-3)
