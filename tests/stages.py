"""The first stages of a run, for the tests that need no network."""

from netdag.analyses.screens.responses import find_responses
from netdag.steps.measure.step import measure_expression
from netdag.steps.prepare.select import select_data
from netdag.steps.prepare.step import impute_counts, normalise


def prepare(data, settings):
    selected = select_data(data, settings)
    responders = find_responses(selected).responders() if selected.screen else None
    return normalise(selected, responders, impute_counts(selected, responders, settings), settings)


def measure(data, settings):
    return measure_expression(prepare(data, settings), None, settings)
