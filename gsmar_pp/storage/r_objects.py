"""The models of uGMAR and gmvarkit, from what R's saveRDS wrote."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import default_variables
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.constraints import FREE, NEGATIVE, POSITIVE, ZERO, Constraints
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.dates import as_dates
from gsmar_pp.data.reader.grid import MAX_FILE_BYTES

_UNIVARIATE, _MULTIVARIATE = {"gsmar"}, {"gsmvar", "gmvar"}
R_SUFFIXES = (".rds", ".rda", ".rdata")


@dataclass(frozen=True)
class _Classed:
    value: Any
    attributes: Mapping[str, Any]

    @property
    def classes(self) -> set[str]:
        return set(map(str, self.attributes["class"]))


class _KeepEveryClass(dict[Any, Any]):
    """rdata's own converter of a time series fails on several series."""

    def get(self, name: str, default: Any = None) -> Any:
        return _Classed


@dataclass(frozen=True, eq=False)
class RModel:
    spec: Spec
    frame: pd.DataFrame
    params: Array
    loglik: float  # NaN where R kept none
    estimates: list[Array]  # of each estimation round


def _is_model(item: Any) -> bool:
    return isinstance(item, _Classed) and bool(item.classes & (_UNIVARIATE | _MULTIVARIATE))


def find_model(file: Path) -> _Classed:
    import rdata

    if file.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{file} is over the limit of {MAX_FILE_BYTES // 10**6} MB.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = rdata.parser.parse_data(file.read_bytes())
            found = rdata.conversion.convert(parsed, _KeepEveryClass())
    except Exception:  # the library has no error of its own
        raise InputError(
            f"{file} is not a file of R objects, or is damaged. In R, use saveRDS(fit, 'fit.rds')."
        ) from None
    inside = found.values() if isinstance(found, dict) else found if isinstance(found, list) else []
    models = [item for item in (found, *inside) if _is_model(item)]
    if len(models) != 1:
        kind = (
            f"an object of class {join_words(sorted(found.classes))}"
            if isinstance(found, _Classed)
            else "no model"
        )
        raise InputError(
            f"{file} holds {f'{len(models)} models' if models else kind}. Save one fitted model of "
            "uGMAR or gmvarkit with saveRDS(fit, 'fit.rds')."
        )
    return models[0]


def _bare(item: Any) -> Any:
    return item.value if isinstance(item, _Classed) else item


def _numbers(item: Any) -> Array:
    """R's NA becomes NaN."""
    item = _bare(item)
    return np.ma.filled(
        np.ma.asarray(getattr(item, "data", item) if hasattr(item, "dims") else item, float), np.nan
    )


def _single(item: Any) -> Any:
    return np.asarray(item).item()


def _time_index(start: float, frequency: float, rows: int) -> pd.Index:
    first = round(start * frequency)
    regular = abs(first - start * frequency) < 1e-4
    if regular and frequency in (1, 2, 3, 4, 6, 12) and 1000 <= start < 3000:
        months = (first + np.arange(rows)) * (12 // int(frequency)) - 1970 * 12
        return pd.DatetimeIndex(months.astype("M8[M]").astype("M8[us]"), name="date")
    if regular and frequency == 1:
        return pd.RangeIndex(first, first + rows)
    return pd.Index(start + np.arange(rows) / frequency)


def _frame(data: Any) -> pd.DataFrame:
    table = _bare(data)
    if isinstance(table, dict):  # a data frame
        return pd.DataFrame({str(name): _numbers(column) for name, column in table.items()})
    values = _numbers(table)
    values = values.reshape(len(values), -1)
    labels = [table.indexes.get(dim) for dim in table.dims] if hasattr(table, "dims") else []
    rows, names = [*labels, None, None][:2]
    if isinstance(data, _Classed) and "tsp" in data.attributes:
        start, _, frequency = data.attributes["tsp"]
        rows = _time_index(start, frequency, len(values))
    elif rows is not None:
        rows = as_dates(pd.Index(list(map(str, rows))))
    names = default_variables(values.shape[1]) if names is None else list(map(str, names))
    return pd.DataFrame(values, rows, names)


def _regime_counts(model: Mapping[str, Any]) -> tuple[int, int]:
    counts, family = _numbers(model["M"]).astype(int).tolist(), _single(model.get("model", "GMVAR"))
    if family.startswith("G-St"):
        return counts[0], counts[1]
    return (0, counts[0]) if family.startswith("St") else (counts[0], 0)


def _matrix(item: Any) -> Array:
    matrix = _numbers(item)
    return matrix.reshape(len(matrix), -1)


def _univariate(model: Mapping[str, Any], spec: Spec, size: int) -> tuple[Constraints, np.ndarray]:
    """The constraints, and where each of our parameters is in uGMAR's vector."""
    from scipy.linalg import block_diag

    given, places = model.get("constraints"), np.arange(size)
    if _single(model["restricted"]):
        return Constraints(
            same_ar=True, ar_matrix=None if given is None else _matrix(given)
        ), places
    if given is None:
        return Constraints(), places
    # Its vector goes regime by regime, and ours by intercepts, AR coefficients and variances.
    blocks = [_matrix(block) for block in (given.values() if isinstance(given, dict) else given)]
    parts = [part for block in blocks for part in (0, *[1] * block.shape[1], 2)]
    places[: len(parts)] = np.argsort(parts, kind="stable")
    return Constraints(ar_matrix=block_diag(*blocks)), places


def _multivariate(model: Mapping[str, Any], spec: Spec) -> Constraints:
    found: dict[str, Any] = {}
    if (matrix := model.get("constraints")) is not None:
        matrix, same = _matrix(matrix), np.tile(np.eye(spec.d**2 * spec.p), (spec.regimes, 1))
        found |= {"same_ar": True} if np.array_equal(matrix, same) else {"ar_matrix": matrix}
    if (groups := model.get("same_means")) is not None:
        groups = groups.values() if isinstance(groups, dict) else groups
        found["same_means"] = [(_numbers(group).astype(int) - 1).tolist() for group in groups]
    if (weights := model.get("weight_constraints")) is not None:
        found["weights"] = np.append(_numbers(weights), 1 - _numbers(weights).sum())
    if structure := model.get("structural_pars"):
        signs = _matrix(structure["W"])
        found["impact"] = np.select(
            [signs > 0, signs < 0, signs == 0], [POSITIVE, NEGATIVE, ZERO], FREE
        ).tolist()
        if structure.get("C_lambda") is not None:
            found["lambda_matrix"] = _matrix(structure["C_lambda"])
        if structure.get("fixed_lambdas") is not None:
            found["lambdas"] = _numbers(structure["fixed_lambdas"]).reshape(-1, spec.d)
    return Constraints(**found)


def has_data(found: _Classed) -> bool:
    return found.value.get("data") is not None and not _frame(found.value["data"]).isna().all(
        axis=None
    )


def translated(found: _Classed) -> RModel:
    fit = found.value
    model, frame, params = fit["model"], _frame(fit["data"]), _numbers(fit["params"]).ravel()
    spec = Spec(
        frame.shape[1],
        int(_single(model["p"])),
        *_regime_counts(model),
        bool(_single(model["conditional"])),
        str(_single(model["parametrization"])),
    )
    if found.classes & _UNIVARIATE:
        constraints, places = _univariate(model, spec, len(params))
    else:
        constraints, places = _multivariate(model, spec), np.arange(len(params))
    rounds = [_numbers(estimate).ravel() for estimate in fit.get("all_estimates") or []]
    return RModel(
        replace(spec, constraints=constraints),
        frame,
        params[places],
        float(_single(_numbers(fit.get("loglik", np.nan)))),
        [estimate[places] for estimate in rounds if len(estimate) == len(params)],
    )
