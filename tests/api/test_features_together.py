"""Each pair of features finds a planted truth, or is refused by name."""

from itertools import combinations

import anndata
import numpy as np
import pandas as pd
import pytest

import netdag

FACTORS, N_CELLS = ["TF0", "TF1", "TF2"], 480
TRUE = {(factor, f"{factor}_target{k}") for factor in FACTORS[:2] for k in range(4)}
MOVED = [f"moved{k}" for k in range(4)]
GENES = [*FACTORS, *sorted(target for _, target in TRUE), *MOVED]
FEATURES = {
    "screen": {"perturbation": "drug"},
    "regulons": {"preset": "regulons"},
    "groups": {"group_by": "side"},
    "blocks": {"blocks": "clone"},
    "covariates": {"covariates": "batch"},
    "prior": {"prior_network": sorted(TRUE)},
    "logs": {"count_model": "log"},
    "imputation": {"impute": "scimpute"},
}


def cells_for(features):
    """A drug, a batch or clones link TF2 to the `MOVED` genes, if the run is to allow for them."""
    random = np.random.default_rng(90)
    obs = pd.DataFrame({"clone": np.arange(N_CELLS) // 12, "size": 1.0}).rename(index=str)
    labels = {"drug": ["control", "X"], "batch": ["one", "two"], "side": ["left", "right"]}
    obs = obs.assign(**{name: random.choice(two, N_CELLS) for name, two in labels.items()})
    logs = pd.DataFrame(random.normal(0, 0.5, (N_CELLS, len(GENES))), obs.index, GENES)
    if "blocks" in features:
        logs = 0.6 * logs + random.normal(0, 0.4, (N_CELLS // 12, len(GENES)))[obs["clone"]]
    for factor, target in TRUE:
        logs[target] += 0.8 * logs[factor]
    for feature, is_hit in {
        "screen": obs["drug"] == "X",
        "covariates": obs["batch"] == "two",
    }.items():
        logs.loc[is_hit, ["TF2", *MOVED]] += 1.0 * (feature in features)
    counts = random.poisson(15 * np.exp(logs)) * (
        random.random(logs.shape) > 0.01 * ("imputation" in features)
    )
    return anndata.AnnData(counts.astype(np.float32), obs, pd.DataFrame(index=GENES))


@pytest.mark.parametrize("features", list(combinations(FEATURES, 2)), ids=" and ".join)
def test_each_pair(features):
    settings = {"regulators": FACTORS, "size_factors": "size", "genes": "all", "max_block_size": 1}
    settings |= {"learners": "ges", "resamples": 2} | FEATURES[features[0]] | FEATURES[features[1]]
    if features == ("regulons", "imputation"):
        with pytest.raises(netdag.NetdagError, match=r"`preset: regulons`.*`impute`"):
            netdag.infer(None, **settings)
        return
    result = netdag.infer(cells_for(features), **settings)
    assert len(result.groups) == 2 * ("groups" in features)
    for edges in (result.edges, *result.groups.values()):
        assert set(zip(edges["source"], edges["target"], strict=True)) == TRUE
    assert set(zip(result.refits["source"], result.refits["target"], strict=True)) >= TRUE
    if "screen" in features:
        assert {"TF2", *MOVED} == set(result.effects.query("q_value < 0.001")["gene"])
    if "prior" in features:
        assert result.summary["prior_trust"] > 10 and result.edges["in_prior_network"].all()


def test_a_prior_network_is_read_once(monkeypatch):
    from netdag.inputs.priors import knowledge as prior
    from netdag.steps.prepare import survey

    read, original = [], prior.read_network
    for module in (prior, survey):
        monkeypatch.setattr(
            module, "read_network", lambda *given: read.append(given[0]) or original(*given)
        )
    settings = FEATURES["regulons"] | FEATURES["prior"] | {"regulators": FACTORS, "resamples": 0}
    netdag.infer(cells_for([]), **settings)
    assert sum(map(bool, read)) == 1
