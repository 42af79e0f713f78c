"""A result as a folder of files. `summary.json` is there only when all the others are."""

import json
import shutil
from pathlib import Path
from typing import Any

from netdag.output.claim import OWNED
from netdag.output.exports import write_exports, write_graphml
from netdag.output.result import FORMAT_VERSION, Result
from netdag.output.tables import read_table, write_table
from netdag.util.errors import NetdagError


def write_result(result: Result, folder: Path) -> None:
    """Write everything aside first, then swap it for what an earlier run left."""
    draft = folder / ".draft"
    _remove(draft)
    draft.mkdir(parents=True)
    try:
        _write_files(result, draft)
        for name in OWNED:
            _remove(folder / name)
        for name in reversed(OWNED):
            if (draft / name).exists():
                (draft / name).rename(folder / name)
    finally:
        _remove(draft)


def _write_files(result: Result, folder: Path) -> None:
    tables = {"edges": result.edges, "ranking": result.ranking, "comparison": result.comparison}
    tables |= {f"networks/{'.'.join(key)}": table for key, table in result.networks.items()}
    if result.group_edges is not None:
        tables["group_edges"] = result.group_edges
    for group, table in result.groups.items():
        tables[result.summary["groups"][group]["file"].removesuffix(".tsv")] = table
    for name, table in tables.items():
        (folder / name).parent.mkdir(exist_ok=True)
        write_table(table, folder / f"{name}.tsv")
    write_exports(result, folder / "exports")
    write_graphml(result, folder / "network.graphml")
    result.adata.write_h5ad(folder / "netdag.h5ad")
    for name, content, indent in (
        ("evidence", result.evidence, None),
        ("summary", result.summary, 2),
    ):
        text = json.dumps(content, indent=indent, ensure_ascii=False, allow_nan=False)
        (folder / f"{name}.json").write_text(text + "\n", encoding="utf-8")


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def load(folder: str | Path) -> Result:
    """Open the result that a run wrote to `folder`, such as `results/cells`."""
    folder = Path(folder)
    if not (folder / "summary.json").is_file():
        inside = sorted(path.parent for path in folder.glob("*/summary.json"))
        cure = f"Did you mean {inside[0]}?" if inside else "Run netdag again to finish it."
        raise NetdagError(f"{folder} holds no finished result: summary.json is missing. {cure}")
    try:
        summary = _read_json(folder / "summary.json")
        if summary["format_version"] != FORMAT_VERSION:
            raise NetdagError(
                f"{folder} has format version {summary['format_version']}, and this netdag reads "
                f"version {FORMAT_VERSION}. Upgrade netdag."
            )
        return _read_files(folder, summary)
    except NetdagError:
        raise
    except (OSError, ValueError, KeyError) as error:
        raise NetdagError(
            f"The result in {folder} is damaged ({error}). Delete summary.json and run again."
        ) from None


def _read_files(folder: Path, summary: dict[str, Any]) -> Result:
    from anndata import read_h5ad

    edges = read_table(folder / "edges.tsv")
    if len(edges) != summary["n_edges"]:
        raise ValueError(f"edges.tsv has {len(edges)} rows, not {summary['n_edges']}")
    groups = summary["groups"]
    return Result(
        edges=edges,
        networks={
            (learner, variant): read_table(folder / "networks" / f"{learner}.{variant}.tsv")
            for learner in summary["learners"]
            for variant in ("raw", "decorrelated")
        },
        ranking=read_table(folder / "ranking.tsv"),
        comparison=read_table(folder / "comparison.tsv"),
        summary=summary,
        adata=read_h5ad(folder / "netdag.h5ad"),
        groups={name: read_table(folder / group["file"]) for name, group in groups.items()},
        group_edges=read_table(folder / "group_edges.tsv") if groups else None,
        evidence=_read_json(folder / "evidence.json"),
    )


def _read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))
