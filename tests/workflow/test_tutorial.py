import os
import re
import subprocess
import sys
from pathlib import Path

import netdag

ROOT = Path(__file__).parents[2]
LESS_WORK = {
    "netdag demo\n": "netdag demo -- --config resamples=2 learners=ges\n",
    "infer(adata, ": "infer(adata, resamples=2, learners='ges', ",
}


def test_the_tutorials_commands_and_code_run(tmp_path):
    text = (ROOT / "docs" / "tutorial.md").read_text()
    for full, quick in LESS_WORK.items():
        assert full in text
        text = text.replace(full, quick)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, program in {"bash": ["bash", "-ec"], "python": [sys.executable, "-c"]}.items():
        blocks = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
        environment = os.environ | {"PATH": path}
        subprocess.run([*program, "".join(blocks)], cwd=tmp_path, env=environment, check=True)

    default, paper, own = (
        netdag.load(tmp_path / "results" / name) for name in ("pbmc", "pbmc_paper", "factors")
    )
    assert default.summary["input"]["values"] == "counts"
    assert paper.summary["imputed"]
    # The two chains of one protein, which are known to be regulated together.
    for result in (default, paper):
        assert {"S100A8", "S100A9"} in [set(pair) for pair in result.edges.iloc[:, :2].to_numpy()]
    assert set(own.edges["source"]) <= set(
        (tmp_path / "factors.txt").read_text().strip().split(",")
    )
    assert len(own.edges) > 0


def test_links_between_the_pages_lead_somewhere():
    pages = [ROOT / "README.md", ROOT / "config" / "README.md", *ROOT.glob("docs/*.md")]
    links = [
        (page, link)
        for page in pages
        for link in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text())
    ]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []
