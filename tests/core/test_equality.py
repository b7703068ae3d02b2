"""Constraints and priors are values: equal where their arguments are."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import gsmar_pp as gs
from gsmar_pp.api.model import likelihood_of

# Each is written in two ways, and differs from all the others.
PAIRS = [
    (gs.Constraints, {}, {"same_ar": False}),
    (gs.Constraints, {"same_ar": True}, {"same_ar": np.True_}),
    (gs.Constraints, {"ar_matrix": [[1], [0]]}, {"ar_matrix": np.array([[1.0], [-0.0]])}),
    (gs.Constraints, {"ar_matrix": [[1, 0]]}, {"ar_matrix": ((1.0, 0.0),)}),
    (
        gs.Constraints,
        {"ar_zeros": {"lag": 2, "regime": 0}},
        {"ar_zeros": [{"regime": [0], "lag": np.array([2])}]},
    ),
    (gs.Constraints, {"ar_zeros": {"lag": 1}}, {"ar_zeros": [{"lag": (1,)}]}),
    (gs.Constraints, {"same_means": [[0, 1]]}, {"same_means": [range(2)]}),
    (gs.Constraints, {"weights": [0.7, 0.2, 0.1]}, {"weights": np.array([7, 2, 1]) / 10}),
    (gs.Constraints, {"impact": ["+ 0", "* +"]}, {"impact": [["+", "0"], "*+"]}),
    (gs.Constraints, {"lambdas": [2, 3]}, {"lambdas": [[2.0, 3.0]]}),
    (gs.Constraints, {"lambda_matrix": [[2, 3]]}, {"lambda_matrix": [[2.0, 3.0]]}),
    (gs.Priors, {}, {"mean_sd": 1}),
    (gs.Priors, {"ar_decay": 0}, {"ar_decay": 0.0}),
    (gs.Priors, {"center": [0, 1]}, {"center": np.arange(2.0)}),
    (gs.Priors, {"scale": [0, 1]}, {"scale": (0.0, 1.0)}),
    (gs.Priors, {"error_cov": np.eye(2)}, {"error_cov": [[1, 0], [0, 1]]}),
]


@pytest.mark.parametrize(("kind", "first", "second"), PAIRS)
def test_the_same_arguments_are_equal_and_hash_alike(kind, first, second):
    one = kind(**first)
    for other in (kind(**second), replace(one), pickle.loads(pickle.dumps(one))):
        assert one == other
        assert len({one, other}) == 1


def test_other_arguments_are_not_equal():
    values = [kind(**first) for kind, first, _ in PAIRS]
    assert [values.count(value) for value in values] == [1] * len(values)


@pytest.mark.tolerates("unidentified_shocks")
def test_a_saved_model_has_the_constraints_that_it_was_given(macro, tmp_path):
    constraints = gs.Constraints(weights=[0.7, 0.3], ar_zeros=[{"lagged": 1}], impact=["+*", "*+"])
    fit = gs.GSMAR(macro, 1, gaussian=2, constraints=constraints).fit(seed=1, rounds=5)
    assert gs.load(fit.save(tmp_path / "fit")).model.constraints == constraints


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"ar_decay": -1}, "ar_decay must be a finite number of at least 0, not -1."),
        ({"ar_sd": 0}, "ar_sd must be a number above 0, not 0."),
        ({"df_median": 2}, "df_median must be a number above 2, not 2."),
        ({"mean_sd": np.inf}, "mean_sd must be a finite number above 0, not inf."),
    ],
)
def test_a_wrong_setting_of_the_prior_is_told_its_true_bound(setting, message):
    with pytest.raises(gs.InputError) as caught:
        gs.Priors(**setting)
    assert str(caught.value) == message


def test_a_property_that_is_cached_during_pickling_does_no_harm(macro):
    likelihood = likelihood_of(gs.GSMAR(macro, 1, gaussian=1))

    class Meanwhile:
        def __reduce__(self):
            likelihood.check_variation()
            return int, ()

    likelihood.priors = Meanwhile()
    assert pickle.loads(pickle.dumps(likelihood)).n_obs == 201
