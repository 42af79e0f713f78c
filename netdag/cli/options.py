"""A command-line option for each setting."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click

from netdag.settings.described import as_text, described_settings
from netdag.util.errors import NetdagError

Command = TypeVar("Command", bound=Callable[..., Any])


def setting_options(command: Command) -> Command:
    """Values stay text here, so that all three ways in share one check and its messages."""
    for setting in reversed(described_settings()):
        unset = setting.default in (None, [])
        default = "" if unset else f"  [default: {as_text(setting.default).strip('[]')}]"
        command = click.option(
            f"--{setting.name.replace('_', '-')}",
            setting.name,
            metavar="|".join(setting.choices) or "VALUE",
            help=setting.description.replace("`", "") + default,
        )(command)
    return command


def given_settings(options: Mapping[str, str | None]) -> dict[str, Any]:
    given: dict[str, Any] = {name: text for name, text in options.items() if text is not None}
    if given.get("covariates") == "[]":
        given["covariates"] = []
    if "=" in given.get("cut_height", ""):
        pairs = [pair.rpartition("=") for pair in given["cut_height"].split(",")]
        if not all(name for name, _, _ in pairs):
            raise NetdagError("Write heights per cell type as `--cut-height B=0.3,T=0.4`.")
        given["cut_height"] = {name.strip(): height for name, _, height in pairs}
    return given
