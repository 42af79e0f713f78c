"""The settings as the command line, the manual and the schema show them."""

from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from netdag.settings.analysis import (
    CellSettings,
    ConsensusSettings,
    CrossValidationSettings,
    GroupSettings,
    OutputSettings,
    PaperSettings,
    ResampleSettings,
)
from netdag.settings.base import Preset, Seeded
from netdag.settings.data import PrepareSettings, PriorSettings
from netdag.settings.learners import LEARNERS
from netdag.settings.model import PRESETS, Settings
from netdag.settings.read import ReadSettings, SampleSettings, ScreenSettings

_SECTIONS: dict[str, list[str]] = {
    "General": [*Preset.model_fields, *Seeded.model_fields],
    "Conditions": ["samples", "group_by", "blocks", *GroupSettings.model_fields],
    "Tissue": ["coordinates", "sections"],
    "Data": [
        name
        for name in PrepareSettings.model_fields
        if name not in ReadSettings.model_fields | PriorSettings.model_fields
    ],
    "Screens": [
        name
        for name in ScreenSettings.model_fields
        if name not in SampleSettings.model_fields or name == "guide_counts"
    ],
    "Reading files": list(ReadSettings.model_fields),
    "Prior knowledge": list(PriorSettings.model_fields),
    "Cell network": list(CellSettings.model_fields),
    "Learners": ["learners", *(name for one in LEARNERS.values() for name in one.model_fields)],
    "Confidence and outputs": [
        name
        for one in (
            CrossValidationSettings,
            ResampleSettings,
            ConsensusSettings,
            OutputSettings,
        )
        for name in one.model_fields
    ],
    "Only with `preset: paper`": list(PaperSettings.model_fields),
}


@dataclass(frozen=True)
class Described:
    name: str
    section: str
    description: str
    default: Any
    in_presets: dict[str, Any]
    choices: tuple[str, ...]


def described_settings() -> list[Described]:
    """Every setting, in the order in which a newcomer needs them."""
    sections: dict[str, str] = {}
    for section, names in _SECTIONS.items():
        for name in names:
            sections.setdefault(name, section)
    described = []
    for name, section in sections.items():
        field = Settings.model_fields[name]
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        text = " ".join((field.description or "").split())
        in_presets = {preset: own[name] for preset, own in PRESETS.items() if name in own}
        described.append(Described(name, section, text, field.default, in_presets, choices))
    return described


def as_text(value: Any) -> str:
    """A default as it is written in a config."""
    if isinstance(value, list):
        return f"[{', '.join(map(as_text, value))}]"
    return (
        str(value).lower() if isinstance(value, bool) else "null" if value is None else str(value)
    )
