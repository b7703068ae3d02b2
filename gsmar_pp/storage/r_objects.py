"""The models of uGMAR and gmvarkit, from what R's saveRDS wrote.

A model comes as dicts, lists and arrays. Here they are checked, and translated to our specification
and order of parameters.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.dims import default_variables
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.constraint_kinds import FREE, NEGATIVE, POSITIVE, ZERO
from gsmar_pp.core.constraints import Constraints
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.dates import as_dates, order_problem
from gsmar_pp.data.dates.time_axis import time_axis
from gsmar_pp.data.preparation import prepare_sample
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.estimation.search.record import SAME_LOGLIK, SearchRecord
from gsmar_pp.storage.damage import DamageError, reporting_damage
from gsmar_pp.storage.r_files import UNIVARIATE, Classed, find_model
from gsmar_pp.storage.saved import warn_of_order

_LARGEST_WHOLE_NUMBER = 2**53
_SECONDS_A_DAY = 86_400


@dataclass(frozen=True, eq=False)
class RModel:
    """What R saved, in our terms."""

    spec: Spec
    frame: pd.DataFrame
    params: Array
    loglik: float  # NaN where R kept none
    estimates: list[Array]  # of each estimation round


def read_r_estimate(file: Path) -> Estimate:
    """At R's estimate, with the ends of its estimation rounds as the maxima of a search."""
    found = find_model(file)
    with reporting_damage(file):
        model = _translated(found)
    if model is None:
        raise InputError(f"The model in {file} has no data. In R, use add_data and save it again.")
    frame = model.frame
    if problem := order_problem(time_axis(frame.index)):
        warn_of_order(file, problem)
        frame = frame.reset_index(drop=True)  # R took the rows as they came, whatever their names
    try:
        likelihood = Likelihood(model.spec, prepare_sample(frame, "drop"))
        estimate = Estimate.at(likelihood, likelihood.vector(model.params))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if abs(estimate.loglik - model.loglik) > SAME_LOGLIK:
        warn(
            Code.CHANGED_R_OBJECT,
            f"R recorded a log-likelihood of {model.loglik:.3f}, but the model and data in {file} "
            f"give {estimate.loglik:.3f}. The object may have been changed after it was fitted.",
        )
    return _with_rounds(estimate, model.estimates) if model.estimates else estimate


def _with_rounds(estimate: Estimate, ends: list[Array]) -> Estimate:
    """With the ends of R's estimation rounds as its maxima, judged by our rule of soundness."""
    likelihood = estimate.likelihood
    maxima = list(estimate.maxima)
    for params in ends:
        loglik = likelihood.kernel.loglik(params)
        same = [i for i, known in enumerate(maxima) if abs(known.loglik - loglik) < SAME_LOGLIK]
        if same:
            maxima[same[0]] = replace(maxima[same[0]], hits=maxima[same[0]].hits + 1)
        elif loglik > -np.inf:
            maxima.append(replace(Estimate(likelihood, params).maximum, hits=1))
    ordered = sorted(maxima, key=lambda maximum: -maximum.loglik)
    record = SearchRecord(tuple(ordered), rounds=len(ends), seed=None)
    return Estimate(likelihood, estimate.params, record, ordered.index(maxima[0]))


# R's values, checked as they are taken. `name` is for the message.


def _bare(item: Any) -> Any:
    return item.value if isinstance(item, Classed) else item


def _named_list(item: Any, name: str, *required: str) -> Mapping[str, Any]:
    if not isinstance(item, dict):
        raise DamageError(f"its {name} is not a list with names")
    for key in required:
        if key not in item:
            raise DamageError(f"it lacks {key!r}")
    return item


def _items(item: Any, name: str) -> list[Any]:
    """Of a list, with names or without."""
    if isinstance(item, dict):
        return list(item.values())
    if not isinstance(item, list | np.ndarray) or getattr(item, "ndim", 1) == 0:
        raise DamageError(f"its {name} is not a list")
    return list(item)


def _numbers(item: Any, name: str) -> Array:
    """R's NA becomes NaN."""
    item = _bare(item)
    if hasattr(item, "dims"):  # rdata gives an array with dimnames as a DataArray
        item = item.data
    if getattr(item, "dtype", None) == np.complex128:
        raise DamageError(f"its {name} is not real")
    try:
        numbers: np.ma.MaskedArray = np.ma.asarray(item, float)
    except (TypeError, ValueError):
        raise DamageError(f"its {name} is not numeric") from None
    return np.ma.filled(numbers, np.nan)


def _number(item: Any, name: str) -> float:
    numbers = _numbers(item, name)
    if numbers.size != 1:
        raise DamageError(f"its {name} is not one number")
    return numbers.item()


def _whole_numbers(item: Any, name: str) -> list[int]:
    numbers = _numbers(item, name).ravel()
    if not ((abs(numbers) < _LARGEST_WHOLE_NUMBER) & (numbers == numbers.round())).all():
        raise DamageError(f"its {name} does not hold whole numbers")
    return numbers.astype(int).tolist()


def _flag(item: Any, name: str) -> bool:
    number = _number(item, name)
    if np.isnan(number):
        raise DamageError(f"its {name} is neither TRUE nor FALSE")
    return bool(number)


def _text(item: Any, name: str) -> str:
    if isinstance(item, np.ndarray) and item.size == 1:
        item = item.item()
    if not isinstance(item, str):
        raise DamageError(f"its {name} is not one string")
    return str(item)


def _matrix(item: Any, name: str) -> Array:
    """A vector is one column."""
    numbers = _numbers(item, name)
    if numbers.ndim not in (1, 2) or len(numbers) == 0:
        raise DamageError(f"its {name} is not a matrix")
    return numbers[:, None] if numbers.ndim == 1 else numbers


# The data


def _time_index(tsp: Any, rows: int) -> pd.Index:
    """`tsp` is the start, end and frequency of an R time series."""
    numbers = _numbers(tsp, "tsp")
    if numbers.shape != (3,):
        raise DamageError("its tsp is not three numbers")
    start, _, frequency = numbers
    if not (frequency > 0 and abs(start * frequency) < _LARGEST_WHOLE_NUMBER):
        raise DamageError("its dates have no start or no frequency")
    first = round(start * frequency)
    regular = abs(first - start * frequency) < 1e-4
    if regular and frequency in (1, 2, 3, 4, 6, 12) and 1000 <= start < 3000:
        return _month_starts((first + np.arange(rows)) * (12 // int(frequency)))
    if regular and frequency == 1:
        return pd.RangeIndex(first, first + rows)
    return pd.Index(start + np.arange(rows) / frequency)


def _zoo_index(data: Classed, rows: int) -> pd.Index:
    """xts counts seconds from 1970. zoo counts whatever the class of its index does."""
    index = data.attributes["index"]
    times = _numbers(index, "index").ravel()
    if len(times) != rows or not (abs(times) < 10**11).all():
        raise DamageError("its data do not have one date for each row")
    if "xts" in data.classes:
        return _moments(times, data.attributes.get("tzone"))
    classes = index.classes if isinstance(index, Classed) else set()
    if classes & {"Date", "POSIXct"}:
        unit = _SECONDS_A_DAY if "Date" in classes else 1
        return _moments(times * unit, index.attributes.get("tzone"))
    months = np.round(12 * times)
    if (abs(12 * times - months) < 1e-3).all() and times.min() >= 1000 and times.max() < 3000:
        return _month_starts(months.astype(int))
    return pd.Index(times.astype(int) if (times % 1 == 0).all() else times)


def _moments(seconds: Array, zone: Any) -> pd.DatetimeIndex:
    """Plain dates where all are at midnight. R's local zone, which it saves as "", is taken as UTC."""
    microseconds = np.round(seconds * 1e6).astype("M8[us]")
    moments = pd.DatetimeIndex(microseconds, name="date").tz_localize("UTC")
    if isinstance(zone, np.ndarray) and zone.size and zone[0]:
        with suppress(KeyError, ValueError):  # a zone that this machine does not know
            moments = moments.tz_convert(str(zone[0]))
    clock = moments.tz_localize(None)
    return clock if (clock == clock.normalize()).all() else moments


def _month_starts(months: np.ndarray) -> pd.DatetimeIndex:
    """Of months that are counted from the year 0."""
    return pd.DatetimeIndex((months - 1970 * 12).astype("M8[M]").astype("M8[us]"), name="date")


def _dimnames(table: Any, axis: int) -> list[str] | None:
    dims = getattr(table, "dims", ())
    labels = table.indexes.get(dims[axis]) if axis < len(dims) else None
    return None if labels is None else list(map(str, labels))


def _frame_of_columns(table: Mapping[str, Any]) -> pd.DataFrame:
    columns = {str(name): _numbers(column, "data") for name, column in table.items()}
    shapes = {column.shape for column in columns.values()}
    if len(shapes) > 1 or any(len(shape) != 1 for shape in shapes):
        raise DamageError("the columns of its data are not vectors of one length")
    return pd.DataFrame(columns)


def _frame(data: Any) -> pd.DataFrame:
    """From a data frame, a ts, xts or zoo series, a matrix or a vector."""
    table = _bare(data)
    if isinstance(table, dict):
        return _frame_of_columns(table)
    values = _matrix(table, "data")
    index = None
    if isinstance(data, Classed) and "tsp" in data.attributes:
        index = _time_index(data.attributes["tsp"], len(values))
    elif isinstance(data, Classed) and "index" in data.attributes:
        index = _zoo_index(data, len(values))
    elif row_names := _dimnames(table, 0):
        index = as_dates(pd.Index(row_names))
    names = _dimnames(table, 1) or default_variables(values.shape[1])
    return pd.DataFrame(values, index, names)


# The model


def _regime_counts(model: Mapping[str, Any]) -> tuple[int, int]:
    """Of Gaussian and of Student regimes."""
    counts = _whole_numbers(model["M"], "M")
    family = _text(model.get("model", "GMVAR"), "model")
    has_both_kinds = family.startswith("G-St")
    if len(counts) != (2 if has_both_kinds else 1):
        raise DamageError(f"its M does not suit a {family} model")
    if has_both_kinds:
        return counts[0], counts[1]
    if family.startswith("St"):
        return 0, counts[0]
    return counts[0], 0


def _unconstrained_spec(model: Mapping[str, Any], d: int) -> Spec:
    lags = _whole_numbers(model["p"], "p")
    if len(lags) != 1:
        raise DamageError("its p is not one number")
    gaussian, student = _regime_counts(model)
    conditional = _flag(model["conditional"], "conditional")
    parametrization = _text(model["parametrization"], "parametrization")
    return Spec(d, lags[0], gaussian, student, conditional, parametrization)


def _univariate(model: Mapping[str, Any], n_params: int) -> tuple[Constraints, np.ndarray]:
    """The constraints, and where each of our parameters is in uGMAR's vector."""
    from scipy.linalg import block_diag

    given = model.get("constraints")
    places = np.arange(n_params)
    if _flag(model.get("restricted"), "restricted"):
        matrix = None if given is None else _matrix(given, "constraints")
        return Constraints(same_ar=True, ar_matrix=matrix), places
    if given is None:
        return Constraints(), places
    # Its vector goes regime by regime, and ours by intercepts, AR coefficients and variances.
    intercept, ar, variance = range(3)
    blocks = [_matrix(block, "constraints") for block in _items(given, "constraints")]
    kinds = []
    for block in blocks:
        kinds += [intercept, *[ar] * block.shape[1], variance]
    if len(kinds) > n_params:
        raise DamageError("it has too few parameters for its constraints")
    places[: len(kinds)] = np.argsort(kinds, kind="stable")
    return Constraints(ar_matrix=block_diag(*blocks)), places


def _multivariate(model: Mapping[str, Any], spec: Spec) -> Constraints:
    """The constraints of gmvarkit, whose vector is in our order."""
    arguments: dict[str, Any] = {}
    if model.get("constraints") is not None:
        matrix = _matrix(model["constraints"], "constraints")
        same_ar_matrix = np.tile(np.eye(spec.d**2 * spec.p), (spec.regimes, 1))
        if np.array_equal(matrix, same_ar_matrix):
            arguments["same_ar"] = True
        else:
            arguments["ar_matrix"] = matrix
    if model.get("same_means") is not None:
        arguments["same_means"] = [
            [regime - 1 for regime in _whole_numbers(group, "same_means")]
            for group in _items(model["same_means"], "same_means")
        ]
    if model.get("weight_constraints") is not None:
        weights = _numbers(model["weight_constraints"], "weight_constraints")
        arguments["weights"] = np.append(weights, 1 - weights.sum())
    if model.get("structural_pars") is not None:
        structure = _named_list(model["structural_pars"], "structural_pars", "W")
        arguments |= _structural_arguments(structure, spec.d)
    return Constraints(**arguments)


def _structural_arguments(structure: Mapping[str, Any], d: int) -> dict[str, Any]:
    signs = _matrix(structure["W"], "W")
    pattern = np.select([signs > 0, signs < 0, signs == 0], [POSITIVE, NEGATIVE, ZERO], FREE)
    arguments: dict[str, Any] = {"impact": pattern.tolist()}
    if structure.get("C_lambda") is not None:
        arguments["lambda_matrix"] = _matrix(structure["C_lambda"], "C_lambda")
    if structure.get("fixed_lambdas") is not None:
        lambdas = _numbers(structure["fixed_lambdas"], "fixed_lambdas")
        if lambdas.size % d:
            raise DamageError(f"its fixed_lambdas are not {d} for each regime")
        arguments["lambdas"] = lambdas.reshape(-1, d)
    return arguments


def _translated(found: Classed) -> RModel | None:
    """None if the model has no data."""
    fit = _named_list(found.value, "object", "model", "params")
    if fit.get("data") is None:
        return None
    frame = _frame(fit["data"])
    if frame.isna().all(axis=None):
        return None
    model = _named_list(fit["model"], "model", "p", "M", "conditional", "parametrization")
    params = _numbers(fit["params"], "params").ravel()
    spec = _unconstrained_spec(model, frame.shape[1])
    if found.classes & UNIVARIATE:
        constraints, places = _univariate(model, len(params))
    else:
        constraints = _multivariate(model, spec)
        places = np.arange(len(params))
    ends = []
    if fit.get("all_estimates") is not None:
        for item in _items(fit["all_estimates"], "all_estimates"):
            end = _numbers(item, "all_estimates").ravel()
            if len(end) == len(params):
                ends.append(end[places])
    loglik = _number(fit.get("loglik", np.nan), "loglik")
    return RModel(replace(spec, constraints=constraints), frame, params[places], loglik, ends)
