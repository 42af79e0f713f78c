"""Gene regulatory networks from single cells that are not independent.

The names in `__all__` are the public interface. They load on first use, so that a job imports
only what its stage needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from netdag import plot, simulate
    from netdag.bundle import snakefile
    from netdag.errors import NetdagError
    from netdag.inference import infer
    from netdag.learn.standalone import ccdr, ges, pc
    from netdag.publish import save
    from netdag.results.folder import load
    from netdag.results.result import Result

__version__ = "0.1.0"
__all__ = [
    "NetdagError",
    "Result",
    "ccdr",
    "ges",
    "infer",
    "load",
    "pc",
    "plot",
    "save",
    "simulate",
    "snakefile",
]

_HOMES = {
    "NetdagError": "errors",
    "Result": "results.result",
    "infer": "inference",
    "save": "publish",
    "snakefile": "bundle",
    "load": "results.folder",
    **dict.fromkeys(["ccdr", "ges", "pc"], "learn.standalone"),
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"netdag.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"netdag.{name}")
    raise AttributeError(f"module 'netdag' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
