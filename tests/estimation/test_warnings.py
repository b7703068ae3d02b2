"""What a fit says of its rivals and its evidence, and that it says the same everywhere."""

import csv
import io

import numpy as np
import pytest

import gsmar_pp as gs
from tests.support.shared_files import reference_model

pytestmark = pytest.mark.filterwarnings("ignore::gsmar_pp.FitWarning")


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
    fit = gs.GSMAR(y, p=1, student=1, constraints=gs.Constraints(df=[2.1])).fit_map(seed=1)
    (warning,) = fit.warnings
    assert "outlier" in warning
    assert "fit_map" not in warning
