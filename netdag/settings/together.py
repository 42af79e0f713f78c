"""The one check, before any work, of which settings go together. All other pairs do."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from netdag.settings.model import Settings


def conflicts_of(given: "Settings") -> list[str]:
    """A sentence for each conflict, which names both settings and the cure."""
    networks = [
        name
        for name in ("blocks", "cell_network", "n_blocks", "cut_height")
        if getattr(given, name)
    ]
    besides_blocks = [name for name in networks if name != "blocks"]
    imputes = given.impute != "none"
    rules = {
        f"{' and '.join(networks)} each define the cell network. Keep one.": (
            len(networks) > 1 and networks != ["n_blocks", "cut_height"]
        ),
        f"coordinates and {' and '.join(besides_blocks)} each define the cell network. Keep one.": (
            bool(besides_blocks) and given.coordinates not in (["auto"], ["none"])
        ),
        "`coordinates` names a column twice. Give one for each axis.": (
            len(set(given.coordinates)) < len(given.coordinates)
        ),
        "`count_model: latent` needs the counts as they were measured, so it cannot go with "
        "`impute` or with `values: as-is`.": (
            given.count_model == "latent" and (imputes or given.values == "as-is")
        ),
        "`control` needs `perturbation`, the column that holds those labels, or `guide_counts`.": (
            given.control is not None and not given.is_screen
        ),
        "`perturbation` and `guide_counts` each say what was perturbed. Keep one.": (
            given.perturbation is not None and given.guide_counts is not None
        ),
        "`preset: regulons` has too many genes for `impute`. Leave that out.": (
            given.has_leaves and imputes
        ),
        "`reference_group` needs `group_by`, the column that holds the groups.": (
            given.reference_group is not None and given.group_by is None
        ),
        "the learner 'bcd' needs the setting `order`.": (
            "bcd" in given.learners and given.order is None
        ),
    }
    return [sentence for sentence, is_broken in rules.items() if is_broken]
