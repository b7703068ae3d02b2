from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gsmar_pp as gs
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.processes import ListedDraws
from gsmar_pp.schemes.scheme import identifier_for

TWO = {"demand": {"a": "+", "b": "+"}, "supply": {"a": "+", "c": "-"}}


def test_every_draw_has_the_signs_and_the_covariance_in_each_regime(simulated):
    results = simulated[2]
    found = results.identify(gs.Signs(TWO, horizons=range(4), cumulative="c"), seed=1)
    for regime in (0, 1):
        y = results.irf(3, regime=regime, cumulative="c", identification=found).draws.y
        assert (y[..., 0, :] > 0).all() & (y[..., 1, 0] > 0).all() & (y[..., 2, 1] < 0).all()
    impacts = found.draws.impact.to_numpy()
    products = impacts.swapaxes(2, 3) @ np.linalg.inv(results.process.cov.to_numpy()) @ impacts
    assert_allclose(products, np.broadcast_to(np.eye(2), (1000, 2, 2, 2)), atol=1e-10)
    assert abs(np.corrcoef(impacts[:, :, 0, 0].T)[0, 1]) < 0.1  # the regimes are independent


def test_the_acceptance_of_two_signs_is_the_angle_between_them(simulated):
    process = simulated[2].process
    cov = np.asarray(process.cov)
    correlations = cov[:, 0, 1] / np.sqrt(cov[:, 0, 0] * cov[:, 1, 1])
    found = process.identify(gs.Signs({"s": {0: "+", 1: "+"}}), seed=1)
    assert_allclose(found.acceptance, 0.25 + np.arcsin(correlations) / (2 * np.pi), rtol=0.06)
    assert (found.empty_share, found.first_stage, found.narrative_share) == (0, None, None)


def test_narrative_signs_hold_for_the_shocks_by_date(simulated):
    narrative = {"demand": {"1990-03": "+", "2001-07": "-"}, "third": {"1990-03": "-"}}
    found = simulated[2].identify(gs.Signs(TWO | {"third": {}}, narrative=narrative), seed=1)
    shocks = found.draws.shocks
    for name, story in narrative.items():
        for date, sign in story.items():
            assert (np.sign(shocks.sel(shock=name, time=date)) == int(f"{sign}1")).all()
    assert 0 < found.narrative_share < 0.5


def test_the_seed_decides_the_rotations_and_identify_keeps_them(simulated):
    results = simulated[2]
    signs = gs.Signs(TWO)
    found = results.identify(signs, seed=3)
    direct = results.irf(2, identification=signs, seed=3)
    assert_array_equal(results.irf(2, identification=found, seed=9).draws.y, direct.draws.y)
    assert_array_equal(results.identify(found).impact, found.impact)
    assert_array_equal(direct.estimate.y[0], found.impact[0])
    assert (results.irf(2, regime=1, identification=found) - direct).draws.sizes["path"] == 1000
    with pytest.raises(gs.InputError, match="different rotations"):
        results.irf(2, regime=1, identification=signs, seed=4) - direct
    assert "span the identified set" in direct.plot().get_suptitle().replace("\n", " ")


def with_ar(process, own_lag):
    """A copy in which shocks that raise the first series must later raise it, or lower it."""
    ar = np.array(process.regimes.ar)
    ar[:, 0, 0] = [own_lag, 0, 0]
    return replace(process, regimes=replace(process.regimes, ar=ar))


def test_draws_without_a_rotation_are_left_out_and_counted(simulated):
    process = simulated[2]._process
    draws = ListedDraws([with_ar(process, lag) for lag in (-0.5, 0.5, -0.4, 0.4, -0.3)])
    identifier = identifier_for(gs.Signs({"s": {"a": "+"}}, horizons=[0, 1]), process)
    found = identifier.identify(process, draws, Run(1))
    assert np.bincount(found.draws.sources).tolist() == [0, 200, 0, 200]
    assert found.findings().values["empty_share"] == 0.6
    assert [warning.code for warning in found.warnings] == ["empty_draws"]


def test_a_draw_keeps_its_weight_however_few_rotations_it_has(simulated, monkeypatch):
    monkeypatch.setattr("gsmar_pp.schemes.rotations._MOST_TRIES", 512)
    monkeypatch.setattr("gsmar_pp.schemes.rotations._MOST_TRIES_EACH", 1)
    process = simulated[2]._process
    wide, narrow = (np.eye(3) + rho * (1 - np.eye(3)) for rho in (0.9, -0.45))
    both = [replace(process.regimes, cov=np.array([cov, cov])) for cov in (wide, narrow)]
    draws = ListedDraws([replace(process, regimes=regimes) for regimes in both])
    identifier = identifier_for(gs.Signs({"s": dict.fromkeys("abc", "+")}), process)
    found = identifier.identify(process, draws, Run(1)).draws
    sources = np.array(found.sources)
    assert sources.mean() < 0.1
    assert sources[found.thinned_draws].mean() == pytest.approx(0.5, abs=0.01)
    assert sources[found.picked(100, np.random.default_rng(1))].mean() == pytest.approx(
        0.5, abs=0.02
    )


def test_signs_that_no_rotation_meets_are_refused(simulated, monkeypatch):
    monkeypatch.setattr("gsmar_pp.schemes.rotations._MOST_TRIES_EACH", 1)
    process = gs.Process(
        weights=[0.5, 0.5],
        means=np.zeros((2, 2)),
        ar=[[0.5 * np.eye(2)], [-0.5 * np.eye(2)]],
        cov=[np.eye(2)] * 2,
    )
    with pytest.raises(gs.InputError, match="in regime 1 no shock can have all those of 's'"):
        process.irf(identification=gs.Signs({"s": {0: "+"}}, horizons=[0, 1]))
    alike = {key: {0: "+", 1: "+"} for key in "st"}
    with pytest.raises(gs.InputError, match="no uncorrelated shocks were found"):
        process.irf(identification=gs.Signs(alike))

    y = simulated[0][["a"]]
    fit = gs.GSMAR(y, 1, gaussian=1).fit(seed=1)
    fall = str(fit.structural_shocks[0].idxmin())
    with pytest.raises(gs.InputError, match="meets the narrative signs too"):
        fit.identify(gs.Signs({"s": {"a": "+"}}, narrative={"s": {fall: "+"}}))


@pytest.mark.parametrize(
    ("signs", "options", "message"),
    [
        ({"a": "+"}, {}, "a dict for each shock"),
        ({}, {}, "signs is empty"),
        ({"s": {}}, {}, "'s' has no sign"),
        ({"s": {"a": 0}}, {}, "zeros are not supported"),
        ({"s": {"rate": "+"}}, {}, "unknown name 'rate'"),
        ({"s": {"a": "+", 0: "-"}}, {}, "the same one twice"),
        ({0: {"a": "+"}}, {}, "must be some text"),
        ({key: {"a": "+"} for key in "stuv"}, {}, "4 shocks, and 3 series"),
        (TWO, {"horizons": -1}, "horizons must be a whole number"),
        (TWO, {"horizons": []}, "needs at least one"),
        (TWO, {"cumulative": "rate"}, "cumulative has the unknown name"),
        (TWO, {"narrative": {"oil": {"1990-01": "+"}}}, "names the shock 'oil'"),
        (TWO, {"narrative": {"demand": {"1980-01": "+"}}}, "from 1980-02 to 2013-04"),
        (TWO, {"narrative": {"demand": {"1990": "+"}}}, "not one of those with a shock"),
    ],
)
def test_mistakes_are_named(simulated, signs, options, message):
    with pytest.raises(gs.InputError, match=message):
        simulated[2].identify(gs.Signs(signs, **options))
