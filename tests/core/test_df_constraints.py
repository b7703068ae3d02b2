"""Fixed degrees of freedom, and a floor for the free ones."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import gsmar_pp as gs
from gsmar_pp.api.model import likelihood_of
from tests.support.command import gsmar

pytestmark = pytest.mark.tolerates("at_bound", "few_replicates", "outliers", gs.SearchWarning)

AT_TWO = Path(__file__).parents[1] / "inputs" / "df_at_two.csv"


def model(data, student=1, gaussian=0, **constraints):
    return gs.GSMAR(
        data, p=1, gaussian=gaussian, student=student, constraints=gs.Constraints(**constraints)
    )


@pytest.fixture
def heavy():
    return pd.read_csv(AT_TWO, index_col=0)[["output"]]


def test_a_fixed_df_maximises_the_free_likelihood_in_the_rest(heavy):
    free = model(heavy)
    fit = model(heavy, df=[5]).fit(seed=1)
    best = optimize.minimize(
        lambda rest: -free.loglik([*rest, 5]), fit.params * 0.9, method="Nelder-Mead", tol=1e-10
    )
    assert_allclose(fit.params, best.x, atol=1e-5)
    assert fit.process.df.item() == 5
    assert fit.aic == pytest.approx(2 * best.fun + 2 * 3)
    assert free.fit(seed=1).lr_test(fit).df == fit.score_test().df == 1


def test_a_floor_that_binds_is_the_fit_with_df_fixed_there(heavy):
    floored = model(heavy, min_df=3).fit(seed=1)
    fixed = model(heavy, df=[3]).fit(seed=1)
    assert_allclose(floored.params, [*fixed.params, 3], atol=1e-6)
    assert_allclose(floored.std_errors, [*fixed.std_errors, np.nan], rtol=1e-4)
    assert "lower limit of 2" not in " ".join(floored.warnings)
    assert floored.irf(0).mean.y.item() < heavy.std().item()


def test_a_floor_that_does_not_bind_changes_nothing(macro):
    fits = [model(macro, **floor).fit(seed=1) for floor in ({}, {"min_df": 2.5})]
    assert_allclose(fits[0].params, fits[1].params, atol=1e-6)


@pytest.mark.parametrize("estimator", ["fit", "fit_map"])
def test_a_start_on_or_below_the_floor_can_leave_it(macro, estimator):
    estimate = getattr(model(macro, min_df=3), estimator)
    below = model(macro, df=[2.5]).fit(seed=1)
    assert_allclose(estimate(start=below, rounds=0).params, estimate(seed=1).params, atol=1e-5)


def test_the_replicates_of_a_fit_on_the_floor_do_not_stick_to_it(heavy):
    fit = model(heavy, min_df=4).fit(seed=1)
    assert fit.process.df.item() == pytest.approx(4)
    assert 0.2 < (gs.bootstrap(fit, 20, rounds=0, seed=1).params["df[0]"] > 4.01).mean() < 0.8


def test_the_floor_bounds_the_parameter_space(heavy):
    floored = model(heavy, min_df=3)
    kernel = pickle.loads(pickle.dumps(likelihood_of(floored).kernel))
    assert kernel.loglik(np.array([0, 0.2, 1, 2.9])) == -np.inf
    assert kernel.loglik(np.array([0, 0.2, 1, 3])) == model(heavy).loglik([0, 0.2, 1, 3])
    with pytest.raises(gs.InputError, match=r"df\[0\] is 2.9, below min_df = 3"):
        floored.at([0, 0.2, 1, 2.9])


@pytest.mark.parametrize("estimator", ["fit", "fit_map"])
@pytest.mark.parametrize("others", [{}, {"same_ar": True, "impact": ["+ 0", "* +"]}])
def test_they_combine_with_the_rest(macro, estimator, others, tmp_path):
    constrained = model(macro, student=2, df=[None, 2.5], min_df=6, **others)
    fit = getattr(constrained, estimator)(seed=1, rounds=20)
    assert fit.process.df[0] >= 6
    assert fit.process.df[1] == 2.5
    assert abs(fit.gradient * fit.std_errors).max() < 1e-3
    assert gs.load(fit.save(tmp_path / "fit")).model.constraints == constrained.constraints
    assert fit.to_gaussian(5).model.constraints.df == (2.5,)
    assert (gs.bootstrap(fit, 3, rounds=0, seed=1).params["df[0]"] >= 6).all()


def test_the_prior_starts_at_the_floor(heavy):
    df = model(heavy, student=2, df=[4, None], min_df=5).sample_prior(400, seed=1)["prior"]["df"]
    assert (df[..., 0] == 4).all()
    assert df[..., 1].min() > 5
    assert df[..., 1].median() == pytest.approx(13, rel=0.1)


def test_select_takes_a_floor_and_the_command_both(heavy, tmp_path):
    found = gs.select(heavy, p=1, student=1, constraints=gs.Constraints(min_df=3), seed=1)
    assert found.fit_of(1, student=1).process.df.item() == pytest.approx(3)
    flags = (
        "--columns output -p 1 --student 2 --df 4,* --min-df 3 --rounds 8 --seed 1 --json".split()
    )
    content = json.loads(gsmar("fit", AT_TWO, *flags, folder=tmp_path).stdout)
    assert [name for name in content["param_names"] if name.startswith("df")] == ["df[1]"]
    assert content["params"][-1] >= 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: gs.Constraints(df=[2]), "fixed df must be a number between 2"),
        (lambda y: gs.Constraints(df=5), "df must be a list"),
        (lambda y: gs.Constraints(min_df=2), "min_df must be a number between 2"),
        (lambda y: model(y, gaussian=1, df=[None, 5]), "an entry for each Student regime"),
        (lambda y: gs.select(y, p=1, constraints=gs.Constraints(df=[5])), "one number of regimes"),
    ],
)
def test_bad_ones_are_refused(heavy, call, message):
    with pytest.raises(gs.InputError, match=message):
        call(heavy)
