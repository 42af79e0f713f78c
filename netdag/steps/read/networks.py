"""Networks among genes, as other tools write them."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from netdag.steps.read.lists import read_pairs


def read_network(given: list[tuple[str, str]] | str, known: Collection[str] = ()) -> pd.DataFrame:
    """A row per edge: `source`, `target`, and a signed `weight`, which is NaN if there is none."""
    pairs = read_pairs(given, set(known))
    return pd.DataFrame(pairs, columns=["source", "target"]).assign(weight=np.nan)
