"""Every scheme in every method, on fits, posteriors and bootstraps."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gsmar_pp as gs
from gsmar_pp.core.identification import Blended, Structural
from gsmar_pp.core.observed import Observed
from gsmar_pp.dynamics.named_shocks import ShockNames
from gsmar_pp.schemes.scheme import ByRule, Scheme
from tests.dynamics.conftest import each_instruction_set  # noqa: F401
from tests.support.instrumented import at_regimes
from tests.support.processes import FORKSERVER

pytestmark = pytest.mark.tolerates(gs.SearchWarning, gs.AccuracyWarning)
FEW = {"n_histories": 12, "n_paths": 8, "seed": 1}


@pytest.fixture(scope="module", autouse=True)
def few_rotations():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gsmar_pp.schemes.signs.MOST_DRAWS_USED", 40)
        yield


@pytest.fixture(scope="module")
def sources(simulated):
    y, _, results = simulated
    fit = gs.GSMAR(y, 1, gaussian=1, student=1).fit_map(seed=1)
    return {
        "fit": fit,
        "bootstrap": gs.bootstrap(fit, 19, rounds=0, seed=1),
        "posterior": results.model.sample(draws=20, chains=2, seed=1),
    }


def schemes(z):
    signs = {"s": {"a": "+", "c": "+"}, "t": {"b": "+", "a": "-"}}
    return {
        "instrument": gs.Instrument(z, "a", name="s"),
        "signs": gs.Signs(signs, horizons=[0, 1], narrative={"s": {"1990-03": "+"}}),
        "long_run": gs.LongRun(["s", "t", "u"]),
    }


@pytest.fixture(params=["instrument", "signs", "long_run"])
def scheme(request, simulated):
    return schemes(simulated[1])[request.param]


@pytest.fixture(params=["fit", "bootstrap", "posterior"])
def source(request, sources):
    return sources[request.param]


def test_responses_have_true_sizes_averages_and_contrasts(source, scheme):
    options = {"identification": scheme, "shocks": "s", "impact": ("a", 0.5), **FEW}
    assert_allclose(source.girf(2, **options).draws.y[:, 0, 0], 0.5)
    calm, volatile = (
        source.girf(2, history="data", regimes=m, average=True, **options) for m in (0, 1)
    )
    contrast = (volatile - calm).draws.y
    assert_array_equal(contrast[:, 0, 0], 0)
    assert (contrast[:, 0, 1] != 0).all()
    found = source.identify(scheme, seed=1)
    assert_allclose(
        source.irf(0, regime=1, identification=found).draws.y[:, 0], found.draws.impact[:, 1]
    )
    assert "the impact of one s.d." in repr(found)


def test_decompositions_are_whole(source, scheme, simulated):
    names = source.identify(scheme).impact.indexes["shock"].tolist()
    names += ["other"] * (len(names) < 3)
    shares = source.gfevd(2, identification=scheme, history="data", size="data", **FEW).draws.y
    assert shares.indexes["shock"].tolist() == names
    assert_allclose(shares.sum("shock"), 1)
    parts = source.historical_decomposition(identification=scheme).draws
    assert parts.indexes["shock"].tolist() == names
    assert_allclose((parts.y.sum("shock") + parts.baseline)[-1], simulated[0][1:])


def test_scenarios_meet_their_values(source, scheme, simulated):
    options = {"identification": scheme, "n_paths": 50, "seed": 1}
    scenario = source.forecast(3, given={"a": [1, None, 2]}, shocks="s", **options)
    assert_allclose(scenario.draws.y[:, [0, 2], 0], [[1, 2]] * 50)
    assert scenario.implied_shocks.indexes["shock"].tolist() == ["s"]
    actual = simulated[0]["2000-01":"2000-06"]
    replayed = source.counterfactual("2000-01", "2000-06", shocks=[], **options).draws.y
    assert_allclose(replayed, np.broadcast_to(actual, replayed.shape), atol=1e-8)
    changed = source.counterfactual("2000-01", "2000-06", shocks="s", **options)
    assert abs(changed.mean.y - actual.to_numpy()).max() > 0.1


def test_one_regime_agrees_with_the_linear_formulas(simulated):
    y, z, _ = simulated
    fit = gs.GSMAR(y, 1, gaussian=1).fit(seed=1)
    found = fit.identify(gs.Instrument(z, "a"))
    squares = (fit.irf(4, identification=found).mean.y ** 2).cumsum("horizon")
    total = (fit.irf(4).mean.y ** 2).cumsum("horizon").sum("shock")
    shares = fit.gfevd(4, identification=found, **FEW).mean.y
    assert_allclose(shares[..., 0], (squares / total)[..., 0])
    parts = fit.historical_decomposition(identification=found).mean
    assert_allclose(parts.baseline, fit.historical_decomposition().mean.baseline, atol=1e-9)
    without = fit.counterfactual("1980-02", shocks="z", identification=found, n_paths=2, seed=1)
    assert_allclose(without.mean.y, y[1:] - parts.y[..., 0].to_numpy(), atol=1e-8)
    banded = fit.irf(4, identification=found, n_boot=19, seed=1)
    assert_allclose(banded.mean.y, fit.irf(4, identification=found).mean.y)
    assert (banded.draws.y.std("path") > 0).all()


class Given(Scheme):
    """A further scheme: some columns of W Lambda^(1/2), blended as any others are."""

    def __init__(self, rank):
        self.rank = rank

    def _identifier(self, process):
        return ByRule(ShockNames.of(range(self.rank)), "W", self.rule)

    def rule(self, regimes):
        return Blended(regimes, Structural(regimes).roots[..., : self.rank])


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("rank", [1, 2, 3])
def test_blending_the_columns_of_w_gives_the_structural_results(sources, rank):
    fit = sources["fit"].to_structural()
    shocks = list(range(rank))
    calls = [
        lambda **more: fit.counterfactual("2000-01", "2001-01", n_paths=20, **more),
        lambda **more: fit.girf(3, history="data", size="data", n_paths=4, **more),
        lambda **more: fit.forecast(3, given={"a": [1, 2], "b": [0, None]}, n_paths=20, **more),
    ]
    # With fewer columns the same random numbers make other errors, so only what is certain agrees.
    dates = slice(None if rank == 3 else 1)
    for call in calls[: 3 if rank == 3 else 2]:
        found = call(shocks=shocks, identification=Given(rank), seed=1).draws.y
        assert_allclose(found[:, dates], call(shocks=shocks, seed=1).draws.y[:, dates], atol=1e-7)
    assert_allclose(fit.identify(Given(rank)).shocks, fit.structural_shocks[shocks], atol=1e-10)


@pytest.mark.usefixtures("each_instruction_set")
def test_the_engine_removes_the_shocks_that_numpy_finds(sources, scheme):
    fit = sources["fit"]
    process = fit.identify(scheme)._identified.process
    rank = process.identification.columns.shape[2]

    class One(Scheme):
        def _identifier(self, _):
            return ByRule(ShockNames.of(range(rank)), "", process.rule)

    paths = fit.counterfactual(
        "2000-01", "2000-01", shocks=0, identification=One(), n_paths=30, seed=1
    )
    observed = Observed.in_sample(process.regimes, process.sample, np.full(30, 239))
    means = observed.one_step.means[0, paths.regimes[:, 0]]
    impacts = process.identification.impacts(observed.one_step)
    shocks = process.identification.shocks(observed.one_step, impacts, observed.values - means)
    assert_allclose(
        paths.draws.y[:, 0], observed.values - impacts[..., 0] * shocks[:, :1], atol=1e-9
    )


@pytest.mark.parametrize("kind", ["instrument", "signs"])
def test_the_order_and_units_of_the_series_do_not_matter(sources, simulated, kind):
    y, z, _ = simulated
    fit, scheme = sources["fit"], schemes(z)[kind]
    order, units = [2, 0, 1], np.array([1e-6, 1.0, 1e5])
    regimes = fit._estimate.regimes.rescaled(7 * units, units)
    regimes = replace(
        regimes,
        means=regimes.means[:, order],
        ar=regimes.ar[:, :, order][..., order],
        cov=regimes.cov[:, order][..., order],
    )
    model = gs.GSMAR(((y + 7) * units).iloc[:, order], 1, gaussian=1, student=1)
    other = at_regimes(model, regimes)
    calls = [
        lambda one: one.irf(4, regime=1, identification=scheme),
        lambda one: one.girf(4, identification=scheme, history="data", average=True, **FEW),
        lambda one: one.historical_decomposition(identification=scheme),
    ]
    for call in calls:
        found = call(other).draws.y.sel(variable=list("abc")) / units[:, None]
        assert_allclose(found, call(fit).draws.y, atol=1e-7)


def test_other_processes_give_the_same_responses(sources, simulated):
    with ProcessPoolExecutor(2, mp_context=FORKSERVER) as pool:
        for scheme in schemes(simulated[1]).values():
            options = {"identification": pickle.loads(pickle.dumps(scheme)), **FEW}
            found = sources["bootstrap"].girf(2, executor=pool, **options)
            assert_array_equal(
                found.draws.y, sources["bootstrap"].girf(2, jobs=1, **options).draws.y
            )


def test_identify_also_has_the_released_kinds(sources):
    fit = sources["fit"].to_structural()
    assert_allclose(fit.identify().shocks, fit.structural_shocks)
    assert_allclose(fit.identify("recursive").impact, np.linalg.cholesky(fit.process.cov))


def test_what_cannot_work_is_refused(sources, simulated):
    fit, instrument = sources["fit"], schemes(simulated[1])["instrument"]
    with pytest.raises(gs.InputError, match="scale cannot apply to the other shocks"):
        fit.gfevd(identification=instrument, scale=("a", 1))
    with pytest.raises(gs.InputError, match="unknown name 'other'"):
        fit.girf(identification=instrument, shocks="other")
    with pytest.raises(gs.InputError, match="more conditions than shocks"):
        fit.forecast(1, given={"a": [1], "b": [1]}, shocks="s", identification=instrument)
    with pytest.raises(gs.InputError, match="each of the 3 series, and names has 2"):
        fit.irf(identification=gs.LongRun(["s", "t"]))
    with pytest.raises(gs.InputError, match="must differ"):
        gs.LongRun(["s", "s"])


@pytest.mark.usefixtures("blank_pictures")
def test_a_report_has_the_scheme(sources, simulated, tmp_path):
    instrument = schemes(simulated[1])["instrument"]
    for name in ("fit", "posterior"):
        path = sources[name].report(tmp_path / "r.html", horizon=2, identification=instrument)
        page = path.read_text()
        assert "Shock identified by the instrument z" in page
        assert "First stage for a" in page
        assert "could not be computed" not in page
    with pytest.raises(gs.InputError, match="unknown name"):
        sources["fit"].report(tmp_path / "s.html", identification=gs.Signs({"s": {"x": "+"}}))
