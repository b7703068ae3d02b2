"""Differences and logs of the series, and the way back to their levels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import one_of
from gsmar_pp._util.arrays import Array, runs
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import variable_positions
from gsmar_pp.data import dates
from gsmar_pp.data.dates.spacing import is_daily, rows_after_gaps
from gsmar_pp.data.dates.time_axis import TimeAxis

TRANSFORMS = ("diff", "log_diff", "log")
_DIFFERENCED = ("diff", "log_diff")
_LOGGED = ("log_diff", "log")
_PERCENT = 100

# One of TRANSFORMS or None, for each series.
Kinds = tuple[str | None, ...]


def read_transform(transform: Any, variables: Sequence[str]) -> Kinds:
    """From the argument `transform`: None, one kind for all the series, or a dict by series."""
    if not isinstance(transform, Mapping):
        if transform is not None and not (isinstance(transform, str) and transform in TRANSFORMS):
            raise InputError(
                "transform must be 'diff', 'log_diff' or 'log', or a dict of those by series, "
                f"not {transform!r}."
            )
        return (transform,) * len(variables)
    kinds: list[str | None] = [None] * len(variables)
    chosen = variable_positions("transform", list(transform), variables)
    for i, kind in zip(chosen, transform.values(), strict=True):
        if kind is not None:
            kinds[i] = one_of(f"The transform of {variables[i]!r}", kind, TRANSFORMS)
    return tuple(kinds)


def has_differences(kinds: Kinds) -> bool:
    return any(kind in _DIFFERENCED for kind in kinds)


def to_logs(levels: Array, logged: np.ndarray) -> Array:
    """100 times the log where it is flagged, which is -inf for a level that has none."""
    if not logged.any():
        return levels
    with np.errstate(divide="ignore"):
        return np.where(logged, _PERCENT * np.log(np.maximum(levels, 0)), levels)


def from_logs(values: Array, logged: np.ndarray) -> Array:
    if not logged.any():
        return values
    with np.errstate(over="ignore"):
        return np.where(logged, np.exp(values / _PERCENT), values)


def log_jacobian(levels: Array, logged: np.ndarray) -> Array:
    """The log of the derivative of `to_logs`, which takes a density to that of the levels."""
    return np.where(logged & (levels > 0), np.log(_PERCENT) - to_logs(levels, logged) / _PERCENT, 0)


def trading_days(frame: pd.DataFrame, axis: TimeAxis) -> np.ndarray:
    """The rows that differences are taken between when gaps are dropped.

    A closed market is no gap, so in daily data Monday's change is from Friday.
    """
    complete = np.flatnonzero(frame.notna().all(axis=1))
    is_market = len(complete) > 0 and is_daily(axis.dates)
    return complete if is_market else np.arange(len(frame))


def without_excluded_faults(
    levels: pd.DataFrame, kinds: Kinds, excluded: np.ndarray
) -> pd.DataFrame:
    """An excluded value that has no log, such as a negative price, counts as missing."""
    if not excluded.any():
        return levels
    return levels.mask((levels <= 0) & np.outer(excluded, [kind in _LOGGED for kind in kinds]))


def transformed(levels: pd.DataFrame, axis: TimeAxis, kinds: Kinds) -> pd.DataFrame:
    """On the same rows. A difference is NaN in the first row, and never spans a gap."""
    values = np.array(levels, order="F")
    after_gaps = rows_after_gaps(axis) if has_differences(kinds) else []
    for i, kind in enumerate(kinds):
        if kind in _LOGGED:
            _check_positive(levels.iloc[:, i])
            values[:, i] = _PERCENT * np.log(values[:, i])
        if kind in _DIFFERENCED:
            values[:, i] = np.diff(values[:, i], prepend=np.nan)
            values[after_gaps, i] = np.nan
    return pd.DataFrame(values, levels.index, levels.columns, copy=False)


def _check_positive(column: pd.Series) -> None:
    wrong = column[column <= 0]
    if len(wrong):
        raise InputError(
            f"A log needs positive values, and {column.name!r} is {wrong.iloc[0]:g} at "
            f'{dates.label(wrong.index[0])}. Give that series the transform "diff" '
            "(--diff-columns), or name only the others (--log-diff-columns)."
        )


@dataclass(frozen=True, eq=False)
class Levels:
    """The series before their transforms, on the rows of the transformed ones."""

    names: tuple[str, ...]
    kinds: Kinds
    values: Array  # (rows, d)

    @property
    def logged(self) -> np.ndarray:
        return np.array([kind in _LOGGED for kind in self.kinds])

    @property
    def differenced(self) -> np.ndarray:
        return np.array([kind in _DIFFERENCED for kind in self.kinds])

    def offsets(self, rows: np.ndarray) -> Array:
        """(rows, d): what the transformed values of those rows add to, after any log."""
        return np.where(self.differenced, to_logs(self.values[rows - 1], self.logged), 0)

    def restore(self, paths: Array, start: int) -> Array:
        """(path, time, variable) in levels, where the first date is that row of the data or after."""
        restored = np.array(paths)
        for i, kind in enumerate(self.kinds):
            series = restored[..., i]
            if kind in _DIFFERENCED:
                np.cumsum(series, axis=1, out=series)
                series += self.undifferenced(i)[start - 1]
            if kind in _LOGGED:
                np.exp(series / _PERCENT, out=series)
        return restored

    def restore_parts(self, parts: Array) -> Array:
        """(draw, time, variable, part) of the last rows, as parts of their levels.

        Sums start again after a date whose parts are NaN.
        """
        restored = np.array(parts)
        levels = self.values[-parts.shape[1] :]
        for i, kind in enumerate(self.kinds):
            series = restored[:, :, i]
            for first, after in runs(~np.isnan(series[0, :, 0])) if kind in _DIFFERENCED else ():
                series[:, first:after] = series[:, first:after].cumsum(axis=1)
            if kind in _LOGGED:
                # The level less its value without the parts, for each unit of the gap in the logs.
                gaps = series.sum(axis=2, keepdims=True) / _PERCENT
                ratios = np.divide(-np.expm1(-gaps), gaps, np.ones_like(gaps), where=gaps != 0)
                series *= ratios * levels[:, i, None] / _PERCENT
        return restored

    def changes_over_gaps(self) -> Iterator[tuple[int, slice, float]]:
        """For each gap between known levels: the series, the differences that it hides, their sum."""
        for i, kind in enumerate(self.kinds):
            levels = self.undifferenced(i)
            for first, after in runs(np.isnan(levels)) if kind in _DIFFERENCED else ():
                if first > 0 and after < len(levels):
                    yield i, slice(first, after + 1), levels[after] - levels[first - 1]

    def is_differenced(self, i: int) -> bool:
        return self.kinds[i] in _DIFFERENCED

    def in_logs(self, i: int, levels: pd.Series) -> Array:
        """Other levels of that series, after its log if it has one."""
        if self.kinds[i] not in _LOGGED:
            return levels.to_numpy()
        for date, level in levels[levels <= 0].iloc[:1].items():
            raise InputError(
                f"The model takes the log of {levels.name!r}, so its level cannot be {level:g} at "
                f"{dates.label(date)}."
            )
        return _PERCENT * np.log(levels.to_numpy())

    def undifferenced(self, i: int) -> Array:
        column = self.values[:, i]
        return _PERCENT * np.log(column) if self.kinds[i] in _LOGGED else column

    def describe(self) -> str:
        """Such as "100 x log difference of output, prices; difference of rate"."""
        phrases = {"diff": "difference", "log_diff": "100 x log difference", "log": "100 x log"}
        by_kind = {
            phrase: [name for name, own in zip(self.names, self.kinds, strict=True) if own == kind]
            for kind, phrase in phrases.items()
        }
        return "; ".join(f"{how} of {', '.join(names)}" for how, names in by_kind.items() if names)
