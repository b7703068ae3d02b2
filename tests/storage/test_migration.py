"""The sentences of older files become typed flaws and warnings."""

import numpy as np
import pytest

import gsmar_pp as gs
from gsmar_pp.estimation import flaws
from gsmar_pp.storage.migration import typed_notes, typed_record
from gsmar_pp.storage.plain import flaws_from
from tests.support.study_calls import RELEASED

NAMES = ["y", "Rate; percent", 'it\'s "the" climb did not converge; ', "a\\b"]


def migrated(reason):
    (plain,) = typed_record({"reasons": [reason], "notes": []})["flaws"]
    return flaws_from(plain)


@pytest.mark.parametrize("name", NAMES)
def test_every_flaw_is_read_back_from_its_words(name):
    every = (
        flaws.TooFewDates(1, 3.5, 14),
        flaws.NearlySingular(0, 2.5e-09),
        flaws.TooQuiet(2, 0.0041, 20.5, 35),
        flaws.OnTies(0, name, 1.9e-05, 0.1),
        flaws.FarFromData(1, 0.002, 0.25),
        flaws.FarFromData(variable=name, mean=-1180.0, deviations=5.37),
        flaws.FarFromData(1, 0.002, 0.25, name, -96.0, 30.0),
        flaws.TooWide(name, 12.5),
        flaws.TooWide(name, None),
        flaws.TowardsUnitRoot(),
        flaws.NotConverged(),
        flaws.NotEstimable(),
    )
    assert {type(flaw) for flaw in every} | {flaws.Unrecognised} == set(flaws.KINDS.values())
    assert migrated("; ".join(map(str, every))) == every


def test_unknown_words_are_kept():
    assert migrated("the climb did not converge; who; knows")[1] == flaws.Unrecognised("who; knows")
    assert typed_notes(["Who knows."]) == [{"code": "other", "text": "Who knows."}]


def test_a_flaw_follows_its_regime():
    assert flaws.TooFewDates(0, 3, 14).relabelled(np.array([2, 0, 1])).regime == 1


@pytest.mark.parametrize("file", sorted(RELEASED.glob("*.gsmar")), ids=lambda file: file.name)
def test_all_the_words_of_the_released_files_are_known(file):
    loaded = gs.load(file)
    assert "other" not in [warning.code for warning in loaded.warnings]
    if isinstance(loaded, gs.Results):
        found = [flaw for maximum in loaded._estimate.maxima for flaw in maximum.flaws]
        assert not any(isinstance(flaw, flaws.Unrecognised) for flaw in found)
