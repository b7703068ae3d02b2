"""Warnings are told apart by their classes and codes, also after a file or a pickle."""

import json
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import gsmar_pp as gs
from gsmar_pp._util.caveats import Code
from tests.support.command import gsmar
from tests.support.tolerance import codes

pytestmark = pytest.mark.tolerates("failed_fits", "few_replicates", "unit_root", "unsettled_chains")


@pytest.fixture(scope="module")
def model():
    walk = np.random.default_rng(0).normal(size=150).cumsum()
    return gs.GSMAR(walk, 1, gaussian=1)


def test_a_raised_warning_and_its_entry_have_one_code(model, tmp_path):
    with pytest.warns(gs.DataWarning) as caught:
        fit = model.fit(seed=1)
    assert codes(caught) == ["unit_root"]
    assert isinstance(caught[0].message, gs.FitWarning)
    assert pickle.loads(pickle.dumps(caught[0].message)).code == "unit_root"
    for one in (fit, pickle.loads(pickle.dumps(fit)), gs.load(fit.save(tmp_path / "fit"))):
        assert one.warnings == json.loads(json.dumps(one.warnings)) == [str(caught[0].message)]
        assert codes(one.warnings) == ["unit_root"]
        assert type(one.warnings[0].code) is str


def test_a_class_can_be_filtered_alone(model, macro):
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", gs.DataWarning)
        model.fit(seed=1)
        with pytest.raises(gs.SearchWarning):
            gs.GSMAR(macro, 2, gaussian=1, student=1).fit(seed=1)


def test_studies_posteriors_and_the_command_keep_the_codes(model, tmp_path):
    assert codes(gs.select(model.data, 1, gaussian=1).warnings) == ["unit_root"]
    assert "few_replicates" in codes(gs.bootstrap(model.fit(), 3, seed=1).warnings)
    posterior = gs.load(model.sample(20, chains=2, seed=1).save(tmp_path / "posterior"))
    assert {"unit_root", "unsettled_chains"} <= set(codes(posterior.warnings))
    model.fit().save(tmp_path / "fit")
    content = json.loads(gsmar("fit", "fit", "--json", folder=tmp_path).stdout)
    assert content["warning_codes"] == ["unit_root"]


def test_the_manual_lists_each_code_under_its_class():
    page = (Path(__file__).parents[2] / "docs" / "warnings.md").read_text("utf-8")
    listed = {
        code: section.partition("\n")[0]
        for section in page.split("\n## ")
        for code in re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE)
    }
    assert listed == {one.value: one.category.__name__ for one in Code if one is not Code.OTHER}
