"""What the benchmarks share: the data folder, a stopwatch and a table printer."""

import multiprocessing
import os
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

Value = TypeVar("Value")


def data_folder() -> Path:
    """The public data sets, which are not part of the repository."""
    folder = Path(os.environ.get("NETDAG_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        raise SystemExit(f"There is no folder {folder}. Set NETDAG_DATA to the public data sets.")
    return folder


def cpu_seconds(call: Callable[[], Value], repeats: int = 1) -> tuple[float, Value]:
    """The least CPU time that `call` took, and what it returned."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        value = call()
        times.append(time.process_time() - start)
    return min(times), value


def in_parallel(function: Callable[..., Value], tasks: Sequence[tuple]) -> list[Value]:
    """Call `function` with each tuple of arguments, on all cores. For accuracy, never for times."""
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(function, *zip(*tasks, strict=True)))


def print_table(rows: Sequence[Mapping[str, object]]) -> None:
    """Print rows as a Markdown table, with three significant digits."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [columns, ["---"] * len(columns)]
    lines += [[_text(row.get(column, "")) for column in columns] for row in rows]
    print("".join(f"| {' | '.join(line)} |\n" for line in lines), flush=True)


def _text(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}"
