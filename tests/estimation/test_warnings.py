"""What a fit says of its rivals and its evidence, and that it says the same everywhere."""

import csv
import io
import re

import numpy as np
import pandas as pd
import pytest

import gsmar_pp as gs
from tests.support.shared_files import reference_model, shared_data
from tests.support.tolerance import codes

pytestmark = pytest.mark.tolerates(
    "at_bound", "outliers", "unit_root", "unsettled_chains", gs.SearchWarning
)


def in_summary(fit):
    rows = csv.reader(io.StringIO(fit.summary().to_csv()))
    return [row[2] for row in rows if row[:2] == ["Notes", "Warning"]]


def test_rivals_are_counted_and_the_bootstrap_is_offered():
    fit = reference_model("gdpdef_gstmvar")[1].fit(seed=1)
    gaps = fit.loglik - fit.modes.loc[fit.modes["sound"], "loglik"]
    (warning,) = [text for text in fit.warnings if "rival" in text]
    assert warning.startswith(f"{(gaps < 3).sum() - 1} rival")
    assert "gs.bootstrap" in warning


def test_a_lone_maximum_draws_no_warning(macro):
    assert gs.GSMAR(macro, p=1, student=1).fit(seed=1).warnings == []


@pytest.mark.parametrize("estimator", ["fit", "fit_map"])
def test_the_call_the_results_and_the_summary_agree(estimator):
    y = np.random.default_rng(0).uniform(size=(300, 2)).cumsum(axis=0) % 7
    model = gs.GSMAR(y, p=1, student=2, constraints=gs.Constraints(impact=["* *", "* *"]))
    with pytest.warns(gs.FitWarning) as caught:
        fit = getattr(model, estimator)(seed=1, rounds=20)
    assert [str(warning.message) for warning in caught] == fit.warnings == in_summary(fit)
    assert "identifies no shock" in " ".join(fit.warnings)


def test_a_missing_standard_error_is_among_the_warnings():
    fit = gs.GSMAR(np.random.default_rng(0).uniform(size=300), p=1, student=1).fit(seed=1)
    assert "no standard error for df[0]" in fit.warnings[-1]
    assert fit.warnings == in_summary(fit)


def test_a_pattern_that_identifies_a_shock_draws_no_such_warning(fit):
    assert "identifies no shock" not in " ".join(fit.to_structural(["+ 0", "* +"]).warnings)


def test_thin_evidence_is_admitted(macro, patience):
    patience(4)
    model = gs.GSMAR(macro, p=4, gaussian=2, student=1)
    fits = [model.fit(seed=seed) for seed in range(4)]
    with_few_hits = [fit for fit in fits if fit.sound and fit.hits < 3]
    assert with_few_hits
    assert all("a higher one may exist" in " ".join(fit.warnings) for fit in with_few_hits)


def test_the_advice_leaves_out_what_the_model_already_does():
    y = np.random.default_rng(0).standard_t(3, size=200)
    y[100] = 80
    fit = gs.GSMAR(y, p=1, student=1, constraints=gs.Constraints(df=[2.2])).fit_map(seed=1)
    (warning,) = fit.warnings
    assert "outlier" in warning
    assert "fit_map" not in warning


def test_a_df_that_is_fixed_near_two_is_named():
    y = np.random.default_rng(0).standard_t(3, size=200)
    fit = gs.GSMAR(y, p=1, student=1, constraints=gs.Constraints(df=[2.05])).fit(seed=1)
    (warning,) = (one for one in fit.warnings if one.code == "df_near_two")
    assert "are fixed near" in warning
    assert "41 times" in warning


@pytest.mark.parametrize(("spells", "warns"), [([0, 1], True), ([0, 1, 0, 1], False)])
def test_a_regime_that_never_recurs_is_called_a_break(spells, warns):
    means = np.repeat(spells, 240 // len(spells)) * 8
    y = pd.Series(means + np.random.default_rng(0).normal(size=240))
    model = gs.GSMAR(y.set_axis(pd.period_range("2000-01", periods=240, freq="M")), 1, gaussian=2)
    for found in (model.fit_map(seed=1), model.sample(50, tune=100, chains=2, seed=1)):
        breaks = [one for one in found.warnings if one.code == "regime_break"]
        assert len(breaks) == warns
        assert all(re.search("2010-0[12]", one) for one in breaks)


def test_the_eras_of_monthly_levels_are_called_a_break():
    y = shared_data("gertler_karadi_levels").drop(columns="ff4")
    fit = gs.GSMAR(y, 6, student=2).fit_map(gs.Priors(shrinkage="auto"), seed=1, rounds=24)
    assert "regime_break" in codes(fit.warnings)
