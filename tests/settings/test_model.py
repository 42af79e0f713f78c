import json

import jsonschema
import numpy as np
import pytest
import yaml

from netdag import NetdagError
from netdag.jobs.config import datasets_in, read_config
from netdag.settings.described import described_settings
from netdag.settings.model import Settings, resolve
from tools.generate import ROOT, generated_files


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"celltype": "x"}, "no setting 'celltype'. Did you mean 'cell_type'"),
        ({"preset": "papr"}, "Did you mean 'paper'"),
        ({"learners": "ges,cdr"}, "no learner 'cdr'. Did you mean 'ccdr'"),
        ({"resamples": -1}, "`resamples` cannot be -1"),
        ({"genes": ["A", False]}, "in quotes"),
        ({"blocks": "donor", "n_blocks": 5}, "Keep one"),
        ({"blocks": "donor", "cell_network": "knn"}, "Keep one"),
        ({"learners": ["bcd"]}, "needs the setting `order`"),
    ],
)
def test_mistakes_are_named(given, message):
    with pytest.raises(NetdagError, match=message):
        resolve(given)


def test_the_preset_yields_to_the_user():
    settings = resolve({"preset": "paper", "impute": "none"})
    assert (settings.impute, settings.pc_alpha) == ("none", 0.05)
    assert resolve({"preset": "paper"}).impute == "scimpute"


def test_settings_survive_the_way_into_a_job(tmp_path):
    settings = resolve(
        {
            "genes": np.array(["A", "B"]),
            "regulators": tmp_path,
            "required": [("A", "B")],
            "n_blocks": "3, 4",
            "cut_height": {"T": 0.5},
        }
    )
    assert Settings(**json.loads(json.dumps(settings.read_by(Settings)))) == settings
    assert settings.cuts() == {"N3": 3, "N4": 4, "heights1": {"T": 0.5}}


def test_a_data_set_overrides_the_shared_settings():
    datasets = datasets_in({"seed": 3, "datasets": {"a": "a.h5ad", "b": {"path": "b", "seed": 4}}})
    assert [dataset.settings.seed for dataset in datasets.values()] == [3, 4]


def test_every_setting_is_described():
    assert {one.name for one in described_settings() if one.description} == set(
        Settings.model_fields
    )


def test_generated_files_are_current():
    stale = [name for name, text in generated_files().items() if (ROOT / name).read_text() != text]
    assert stale == [], "run `make generated`"


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.name)
def test_shipped_configs_pass_the_check_and_the_schema(path):
    config = read_config(path)
    schema = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text())
    assert datasets_in(config)
    jsonschema.validate(config, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(config | {"n_genes": "many"}, schema)


def test_the_default_config_is_the_demo():
    default, demo = (read_config(ROOT / "config" / name) for name in ("config.yaml", "demo.yaml"))
    assert datasets_in(default) == datasets_in(demo)


@pytest.mark.parametrize(
    ("resamples", "sizes"), [(0, []), (1, [1]), (20, [5, 5, 5, 5]), (7, [4, 3])]
)
def test_each_subsample_has_one_job(resamples, sizes):
    config = {"datasets": {"a": "a.h5ad"}, "resamples": resamples}
    batches = datasets_in(config)["a"].resample_batches()
    assert [len(batch) for batch in batches] == sizes
    assert sorted(number for batch in batches for number in batch) == list(range(sum(sizes)))
