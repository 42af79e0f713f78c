"""The manual against the code. `make docs` checks its links, and other tests run its tutorials."""

import ast
import re
from pathlib import Path

from benchmarks.common import MEASURED

ROOT = Path(__file__).parents[1]


def test_each_quoted_message_is_one_that_netdag_can_give():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.glob("netdag/**/*.py"))
    nodes = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant))
    texts = "\n".join(str(node.value) for node in nodes)
    quoted = re.findall(r'^\| "(.+?)" \|', (ROOT / "docs/messages.md").read_text(), re.MULTILINE)
    assert len(quoted) > 20
    assert [words for words in quoted if words not in texts] == []


def test_each_measured_table_stands_once():
    pages = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/**/*.md"))
    shown = re.findall(r"<!-- measured: (\w+) -->", pages)
    assert sorted(shown) == sorted(record.stem for record in MEASURED.glob("*.json"))
