"""Stage: find mistakes in names and lists before any long work starts."""

from pathlib import Path
from typing import TYPE_CHECKING

from netdag import notes
from netdag.prepare.survey import Survey, survey
from netdag.read.lists import read_pairs
from netdag.settings.model import Settings

if TYPE_CHECKING:
    from anndata import AnnData


def check_names(data: "AnnData | str | Path", settings: Settings) -> Survey:
    # The stages that act on these findings will report them.
    with notes.collect(quiet=True):
        if settings.reference is not None:
            read_pairs(settings.reference)
        return survey(data, settings)
