"""Models that R saved."""

import errno
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import rdata
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gsmar_pp as gs
from gsmar_pp.api.results import estimate_of
from gsmar_pp.storage import r_objects
from tests.support.shared_files import best_loglik, reference_results, shared


@pytest.mark.parametrize(
    "name", ["euromone_structural", "gdpdef_gstmvar", "m10_same_ar", "m10_zero_lag"]
)
def test_each_object_is_its_reference_case(name):
    (case, expected), found = reference_results(name), gs.read_r(shared("r_objects", f"{name}.rds"))
    assert found.loglik == pytest.approx(best_loglik(case), abs=1e-7)
    assert_allclose(found.params, case["params"], atol=1e-9)
    assert found.model.data.index.tolist() == expected.model.data.index.tolist()
    assert found.model.constraints.impact == expected.model.constraints.impact
    assert found.model.constraints.same_ar == expected.model.constraints.same_ar
    assert list(found.model.data) == (case["columns"] if len(case["columns"]) > 1 else ["y"])


MADE_IN_R = Path(__file__).parent / "made_in_r"
MONTHS = pd.date_range("2001", periods=24, freq="MS")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("xts_date", MONTHS),
        ("xts_midnight", MONTHS),
        (
            "xts_hours",
            pd.date_range("2020-01-01 09:00", periods=24, freq="h", tz="America/New_York"),
        ),
        ("xts_quarter", pd.date_range("2001", periods=24, freq="QS")),
        ("zoo_date", MONTHS),
        ("zoo_midnight", MONTHS),
        ("zoo_month", MONTHS),
        ("zoo_count", pd.RangeIndex(1, 25)),
    ],
)
def test_xts_and_zoo_data_keep_their_dates(name, expected):
    data = gs.read_r(MADE_IN_R / f"{name}.rds").model.data
    assert (list(data), list(data.index)) == (["a", "b"], list(expected))


@pytest.mark.parametrize("name", ["function.RData", "workspace.RData", "list.rds"])
def test_a_model_is_found_among_functions(name):
    found = gs.read_r(MADE_IN_R / name)
    assert found.loglik == gs.read_r(MADE_IN_R / "zoo_date.rds").loglik


@pytest.fixture
def reading(monkeypatch, tmp_path):
    """Reads a look-alike of a gmvarkit object, as rdata would hand it over."""

    def read(results, tsp=(1959.25, 2009.5, 4), model=None, **parts):
        data = r_objects.Classed(results.model.data.to_numpy(), {"class": ["ts"], "tsp": tsp})
        spec = {"p": 1, "M": np.array([2]), "model": "GMVAR", "conditional": True}
        spec |= {"parametrization": results.model.parametrization} | (model or {})
        content = {
            "data": data,
            "model": spec,
            "params": results.params.to_numpy(),
            "loglik": results.loglik,
        }
        found = r_objects.Classed(content | parts, {"class": ["gsmvar"]})
        monkeypatch.setattr(r_objects, "find_model", lambda file: found)
        (tmp_path / "fit.rds").touch()
        return gs.read_r(tmp_path / "fit.rds")

    return read


def test_the_other_constraints_of_gmvarkit(macro, reading):
    constraints = gs.Constraints(
        same_means=[[0, 1]], weights=[0.75, 0.25], impact=["+ *", "* *"], lambdas=[[2, 9]]
    )
    fit = gs.GSMAR(macro, 1, gaussian=2, parametrization="mean", constraints=constraints).fit(
        seed=1
    )
    structure = {
        "W": np.array([[3, np.nan], [np.nan, np.nan]]),
        "fixed_lambdas": np.array([2.0, 9.0]),
    }
    model = {
        "same_means": [np.array([1, 2])],
        "weight_constraints": np.array([0.75]),
        "structural_pars": structure,
    }
    assert repr(reading(fit, model=model).model.constraints) == repr(constraints)


def test_the_rounds_of_r_are_the_modes(macro, reading):
    fit = gs.GSMAR(macro["gdp_growth"], 1, gaussian=2).fit(seed=1)
    rounds = [estimate_of(fit).maxima[i].params for i in (1, 0, 1)]
    found = reading(fit.model.at(rounds[0]), all_estimates=rounds)
    assert found.modes["hits"].tolist() == [1, 2]
    assert (found.hits, found.rounds, found.mode(0).loglik) == (
        2,
        3,
        pytest.approx(fit.modes["loglik"][0]),
    )


@pytest.mark.parametrize(
    ("tsp", "second"),
    [
        ((1959.25, 0, 4), pd.Timestamp("1959-07-01")),
        ((1800, 0, 1), pd.Timestamp("1801-01-01")),
        ((1, 0, 1), 2),
        ((2000, 0, 50), 2000.02),
    ],
)
def test_dates(fit, reading, tsp, second):
    assert reading(fit, tsp).model.data.index[1] == second


def test_another_likelihood_than_that_of_r_draws_a_warning(fit, reading):
    with pytest.warns(gs.FitWarning, match="R recorded a log-likelihood of -1.000"):
        reading(fit, loglik=-1.0)


def test_rows_whose_names_run_backwards_are_numbered_with_a_warning(fit, reading):
    data = fit.model.data
    names = data.index[::-1].strftime("%Y-%m-%d").tolist()
    with pytest.warns(gs.FitWarning, match="rows in that order"):
        found = reading(
            fit, data=xr.DataArray(data.to_numpy(), [("dim_0", names), ("dim_1", list(data))])
        )
    assert found.loglik == fit.loglik
    assert found.model.data.index.tolist() == list(range(len(data)))


def test_what_is_no_fitted_model(fit, reading, tmp_path, monkeypatch):
    with pytest.raises(gs.InputError, match="add_data"):
        reading(fit, data=None)
    monkeypatch.undo()
    rdata.write_rds(tmp_path / "frame.rds", pd.DataFrame({"y": [1.0, 2.0]}))
    with pytest.raises(gs.InputError, match=r"class data\.frame"):
        gs.read_r(tmp_path / "frame.rds")
    with pytest.raises(gs.InputError, match="not a file of R objects"):
        gs.read_r(fit.save(tmp_path / "ours.rds"))


@given(st.floats(0, 1), st.binary(min_size=1, max_size=3), st.booleans())
def test_damage_gives_the_model_or_an_input_error(tmp_path_factory, where, new, cut):
    content = shared("r_objects", "m10_same_ar.rds").read_bytes()
    at, file = int(where * len(content)), tmp_path_factory.getbasetemp() / "damaged.rds"
    file.write_bytes(content[:at] + new + content[at + len(new) :] * cut)
    try:
        found = gs.read_r(file)
    except gs.InputError:
        return
    assert found.loglik == pytest.approx(180.019, abs=1e-3)


ODD_VALUES = [
    *(None, "text", np.array(["a", "b"]), [], [None], {}, {"a": np.ones(2)}, np.array([1j])),
    *(np.array([]), np.array([np.nan]), np.array([-1.0]), np.array([1e300]), np.array([1.0, 2, 3])),
    *(np.ones((2, 2)), np.ones((2, 0)), np.ones((2, 2, 2)), [np.ones((3, 40))]),
]


@pytest.mark.tolerates("changed_r_object")
@pytest.mark.parametrize("name", ["euromone_structural", "m10_zero_lag"])
def test_an_edited_object_gives_a_model_or_an_input_error(name, monkeypatch):
    file = shared("r_objects", f"{name}.rds")
    found = r_objects.find_model(file)
    monkeypatch.setattr(r_objects, "find_model", lambda file: found)
    fit = found.value
    places = [(fit, key) for key in ("data", "model", "params", "loglik", "all_estimates")]
    places += [(fit["model"], key) for key in fit["model"]]
    places.append((fit["data"].attributes, "tsp"))
    if structure := fit["model"].get("structural_pars"):
        places += [(structure, key) for key in ("W", "C_lambda", "fixed_lambdas")]
    for holder, key in places:
        for value in [*ODD_VALUES, KeyError]:
            with mock.patch.dict(holder, {key: value}):
                if value is KeyError:
                    del holder[key]
                try:
                    loglik = gs.read_r(file).loglik
                except gs.InputError:
                    continue
            assert np.isfinite(loglik)


@pytest.mark.parametrize("kind", [AttributeError, TypeError, KeyError, RuntimeError, MemoryError])
@pytest.mark.parametrize("step", ["_time_index", "Spec", "Constraints", "Likelihood"])
def test_a_fault_of_ours_comes_through(fit, reading, step, kind):
    fault = mock.patch.object(r_objects, step, side_effect=kind("our bug"))
    with fault, pytest.raises(kind, match="our bug"):
        reading(fit)


def test_a_failing_disk_and_a_full_memory_come_through(tmp_path):
    file = tmp_path / "frame.rds"
    rdata.write_rds(file, pd.DataFrame({"y": [1.0, 2.0]}))
    failing = mock.patch.object(Path, "read_bytes", side_effect=OSError(errno.EIO, "I/O error"))
    with failing, pytest.raises(OSError, match="I/O error"):
        gs.read_r(file)
    full = mock.patch.object(rdata.parser, "parse_data", side_effect=MemoryError)
    with full, pytest.raises(MemoryError):
        gs.read_r(file)
