"""Find mistakes in names and lists before any long work starts."""

from pathlib import Path
from typing import TYPE_CHECKING

from netdag.settings.model import Settings
from netdag.steps.prepare.survey import Survey, survey
from netdag.util import notes

if TYPE_CHECKING:
    from anndata import AnnData


def check_names(data: "AnnData | str | Path", settings: Settings) -> Survey:
    # The steps that act on these findings will report them.
    with notes.collect(quiet=True):
        return survey(data, settings, settings.reference)
