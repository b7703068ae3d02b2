"""From a user's data and the arguments about them to a `Sample`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import one_of
from gsmar_pp._util.errors import InputError
from gsmar_pp.data.columns import matching_series
from gsmar_pp.data.dates.calendar import positions_in, with_skipped_dates
from gsmar_pp.data.dates.index_labels import TimeAxis
from gsmar_pp.data.dates.time_axis import time_axis
from gsmar_pp.data.deterministic import choose_terms
from gsmar_pp.data.exclusions import excluded_rows
from gsmar_pp.data.exog import Exog, exog_on_rows, read_exog
from gsmar_pp.data.frames import as_frame
from gsmar_pp.data.sample import Sample
from gsmar_pp.data.series import (
    MISSING_RULES,
    check_distinct_columns,
    numeric_frame,
    refuse_missing_values,
    refuse_skipped_dates,
    without_empty_ends,
)
from gsmar_pp.data.transforms import (
    Kinds,
    Levels,
    has_differences,
    read_transform,
    trading_days,
    transformed,
)


def prepare_sample(
    data: Any,
    missing: str = "raise",
    *,
    exclude: Any = None,
    exog: Any = None,
    trend: Any = False,
    seasonal: Any = False,
    transform: Any = None,
    variables: Sequence[str] | None = None,
) -> Sample:
    """The arguments are those of `GSMAR`. `variables` renames the series after their transforms.

    The command prepares its sample itself, for those names, and that passes through.
    """
    if isinstance(data, Sample):
        return data
    one_of("missing", missing, MISSING_RULES)
    given, axis = numeric_frame(data)
    kinds = read_transform(transform, list(given.columns))
    sample, rows = _modelled_rows(given, axis, kinds, variables, missing, exclude)
    if exog is not None:
        sample = _with_exog(sample, read_exog(exog), given.index, rows)
    sample = sample.with_terms(choose_terms(sample.frame.index, trend, seasonal))
    check_distinct_columns(list(sample.regressor_names))
    return sample


def sample_like(old: Sample, data: Any, missing: str, exclude: Any, exog: Any) -> Sample:
    """Other data of the same series, treated as `old` was. The arguments are those of `with_data`."""
    one_of("missing", missing, MISSING_RULES)
    if (exog is None) == bool(old.exog_names):
        raise InputError(
            "The model has regressors, so with_data needs exog= for the rows of the new data."
            if exog is None
            else "The model was specified without exog, so it takes none here."
        )
    variables = tuple(old.frame.columns)
    levels = old.levels if _holds_levels(data, old) else None
    names = levels.names if levels else variables
    given, axis = numeric_frame(matching_series(data, names))
    kinds = levels.kinds if levels else (None,) * len(names)
    new_names = None if names == variables else variables
    if exclude is None:  # before the gaps are checked, as an excluded row may have some
        was_excluded = positions_in(old.frame.index[old.excluded], given.index) >= 0
        exclude = given.index[was_excluded] if old.excluded.any() else None
    sample, rows = _modelled_rows(given, axis, kinds, new_names, missing, exclude)
    if exog is not None:
        sample = _with_exog(sample, read_exog(exog, old.exog_names), given.index, rows)
    sample = replace(sample, exog_names=old.exog_names)
    if not old.terms.names:
        return sample
    return sample.with_terms(old.terms.moved(old.frame.index, sample.frame.index))


def _holds_levels(data: Any, old: Sample) -> bool:
    """The command renames what it transforms, so for its models the names of the data tell."""
    if old.levels is None or old.levels.names == tuple(old.frame.columns):
        return True
    names = set(map(str, as_frame(data).columns))
    return names >= set(old.levels.names) and not names >= set(old.frame.columns)


def _modelled_rows(
    given: pd.DataFrame,
    axis: TimeAxis,
    kinds: Kinds,
    variables: Sequence[str] | None,
    missing: str,
    exclude: Any,
) -> tuple[Sample, np.ndarray]:
    """The sample without regressors, and the row of `given` that each of its rows is, or -1."""
    levels, rows = _on_calendar(given, kinds, missing)
    frame = transformed(levels, kinds) if any(kinds) else levels
    sample = replace(
        Sample.of(frame if variables is None else frame.set_axis(list(variables), axis=1)),
        excluded=excluded_rows(frame.index, exclude),
        levels=Levels(tuple(given.columns), kinds, levels.to_numpy()) if any(kinds) else None,
    )
    first = int(has_differences(kinds) and len(frame) > 1)  # which has no row before it
    has_values = levels.notna().any(axis=1).to_numpy()[first:] if missing == "skip" else None
    ends = without_empty_ends(frame.index[first:], sample.complete[first:], has_values)
    kept: slice | np.ndarray = slice(first + ends.start, first + ends.stop)
    if missing == "drop" and not sample.complete[kept].all():
        kept = np.flatnonzero(sample.complete)
    sample = sample.rows(kept)
    if missing == "raise":
        index = sample.frame.index
        refuse_skipped_dates(index, axis if len(index) == len(given) else time_axis(index))
        if not sample.complete.all():
            refuse_missing_values(sample.frame[~sample.excluded])
    return sample, rows[kept]


def _on_calendar(
    given: pd.DataFrame, kinds: Kinds, missing: str
) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows that count as consecutive, and the row of `given` that each is, or -1."""
    if missing == "skip":
        index, rows = with_skipped_dates(given.index)
        if len(rows) > len(given):
            values = np.where(rows[:, None] < 0, np.nan, given.to_numpy()[rows])
            return pd.DataFrame(np.asfortranarray(values), index, given.columns), rows
    if missing == "drop" and has_differences(kinds):
        rows = trading_days(given)
        return given.iloc[rows], rows
    return given, np.arange(len(given))


def _with_exog(sample: Sample, exog: Exog, given: pd.Index, rows: np.ndarray) -> Sample:
    is_needed = np.asarray(np.isfinite(sample.values).any(axis=1))
    is_needed[sample.forecast_start :] = True
    values = exog_on_rows(exog, given, rows, is_needed)
    return replace(sample, regressors=values, exog_names=tuple(exog.frame.columns))
