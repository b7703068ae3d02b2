"""From a user's data and the arguments about them to a `Sample`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import one_of
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.data.columns import matching_series
from gsmar_pp.data.dates.calendar import positions_in, with_skipped_dates
from gsmar_pp.data.dates.spacing import rows_after_gaps
from gsmar_pp.data.dates.time_axis import TimeAxis
from gsmar_pp.data.deterministic import DeterministicTerms, choose_terms
from gsmar_pp.data.exclusions import Exclusions, read_exclude
from gsmar_pp.data.exog import Exog, counts_from_zero, exog_on_rows, read_exog
from gsmar_pp.data.frames import as_frame
from gsmar_pp.data.sample import Sample
from gsmar_pp.data.series import (
    MISSING_RULES,
    check_distinct_columns,
    numeric_frame,
    refuse_missing_values,
    refuse_skipped_dates,
    without_blank_holidays,
    without_empty_ends,
)
from gsmar_pp.data.transforms import (
    Kinds,
    Levels,
    has_differences,
    read_transform,
    trading_days,
    transformed,
    without_excluded_faults,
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
    exclusions = read_exclude(axis, exclude, missing == "skip")
    sample, rows = _modelled_rows(given, axis, kinds, variables, missing, exclusions)
    if exog is not None:
        sample = _with_exog(sample, read_exog(exog), axis, rows)
    sample = _with_terms(sample, choose_terms(sample.axis, trend, seasonal), rows)
    check_distinct_columns(list(sample.regressor_names))
    return sample


def sample_like(old: Sample, data: Any, missing: str, exclude: Any, exog: Any) -> Sample:
    """Other data of the same series, treated as `old` was. The arguments are those of `with_data`."""
    one_of("missing", missing, MISSING_RULES)
    if old.exog_names and exog is None:
        raise InputError("The model has regressors, so with_data needs exog= for the new rows.")
    old.check_takes(exog)
    variables = tuple(old.frame.columns)
    levels = old.levels if _names_levels(data, old) else None
    given, axis = numeric_frame(matching_series(data, levels.names if levels else variables))
    if levels and _repeats(old, given, axis):  # as with model.data, which are transformed already
        levels = None
    kinds = levels.kinds if levels else (None,) * len(variables)
    new_names = variables if levels and levels.names != variables else None
    if exclude is None:
        exclusions = old.exclusions_on(axis)
    else:
        exclusions = read_exclude(axis, exclude, missing == "skip")
    sample, rows = _modelled_rows(given, axis, kinds, new_names, missing, exclusions)
    if exog is not None:
        sample = _with_exog(sample, read_exog(exog, old.exog_names), axis, rows)
        sample = replace(sample, exog_names=old.exog_names)
    terms = old.terms.moved(old.axis, sample.axis)
    carries_rows = exclude is None and exclusions.rows.any()
    goes_by_position = counts_from_zero(given.index) and (old.terms.counts_rows or carries_rows)
    if goes_by_position and not _repeats(old, sample.frame, sample.axis):
        warn(
            Code.BY_POSITION,
            "These data have no dates and differ from the model's, but its trend, seasons and excluded "
            "rows take their row 0 for its row 0. If they start elsewhere, number their index so.",
        )
    return _with_terms(sample, terms, rows)


def _names_levels(data: Any, old: Sample) -> bool:
    """The command renames what it transforms, so for its models the names of the data tell."""
    if old.levels is None or old.levels.names == tuple(old.frame.columns):
        return True
    names = set(map(str, as_frame(data).columns))
    return names >= set(old.levels.names) and not names >= set(old.frame.columns)


def _repeats(old: Sample, frame: pd.DataFrame, axis: TimeAxis) -> bool:
    """Whether the frame shares dates with the sample, and has its values on all of them."""
    rows = positions_in(old.axis, axis)
    differences = frame.to_numpy()[rows >= 0] - old.values[rows[rows >= 0]]
    return len(differences) > 1 and not np.nan_to_num(differences).any()


def _modelled_rows(
    given: pd.DataFrame,
    axis: TimeAxis,
    kinds: Kinds,
    variables: Sequence[str] | None,
    missing: str,
    exclusions: Exclusions,
) -> tuple[Sample, np.ndarray]:
    """The sample without regressors, and the row of `given` that each of its rows is, or -1."""
    levels, axis, rows = _on_calendar(given, axis, kinds, missing)
    excluded = exclusions.rows[rows] & (rows >= 0)
    sample = replace(Sample.of(levels, axis), excluded=excluded, overruns=exclusions.overruns)
    if any(kinds):
        levels = without_excluded_faults(levels, kinds, excluded)
        frame = transformed(levels, axis, kinds)
        frame = frame.set_axis(list(variables or levels.columns), axis=1)
        before = Levels(tuple(levels.columns), kinds, levels.to_numpy())
        sample = replace(sample, frame=frame, levels=before)
    first = int(has_differences(kinds) and len(levels) > 1)  # which has no row before it
    has_values = levels.notna().any(axis=1).to_numpy()[first:] if missing == "skip" else None
    ends = without_empty_ends(levels.index[first:], sample.complete[first:], has_values)
    kept = np.arange(first + ends.start, first + ends.stop)
    if missing == "drop":  # an excluded row stays, as the gap that it is
        kept = kept[(sample.complete | excluded)[kept]]
    sample = sample.rows(
        kept if len(kept) < ends.stop - ends.start else slice(kept[0], kept[-1] + 1)
    )
    if missing == "raise":
        refuse_skipped_dates(sample.axis)
        if not sample.complete.all():
            refuse_missing_values(levels.iloc[kept][~sample.excluded])
    return sample, rows[kept]


def _with_terms(sample: Sample, terms: DeterministicTerms, rows: np.ndarray) -> Sample:
    """`rows` are those of the given data, and show whether any were dropped."""
    if terms.period and terms.cycle == "rows":
        was_dropped = rows[-1] - rows[0] >= len(rows)
        if was_dropped or rows_after_gaps(sample.axis):
            raise InputError(
                f'The {terms.period} seasons are counted in rows, and missing="drop" would shift those '
                'after a gap. Use missing="skip" (--missing skip).'
            )
    return sample.with_terms(terms) if terms.names else sample


def _on_calendar(
    given: pd.DataFrame, axis: TimeAxis, kinds: Kinds, missing: str
) -> tuple[pd.DataFrame, TimeAxis, np.ndarray]:
    """The rows that count as consecutive, their axis, and the row of `given` that each is, or -1."""
    if missing == "skip":
        whole, rows = with_skipped_dates(axis)
        if len(rows) > len(given):
            values = np.where(rows[:, None] < 0, np.nan, given.to_numpy()[rows])
            return pd.DataFrame(np.asfortranarray(values), whole.labels, given.columns), whole, rows
    if missing == "drop" and has_differences(kinds):
        rows = trading_days(given, axis)
    elif missing == "raise":
        rows = without_blank_holidays(given, axis)
    else:
        rows = np.arange(len(given))
    if len(rows) == len(given):
        return given, axis, rows
    return given.iloc[rows], axis.rows(rows), rows


def _with_exog(sample: Sample, exog: Exog, given: TimeAxis, rows: np.ndarray) -> Sample:
    is_needed = np.asarray(np.isfinite(sample.values).any(axis=1))
    is_needed[sample.forecast_start :] = True
    values = exog_on_rows(exog, given, rows, is_needed)
    return replace(sample, regressors=values, exog_names=tuple(exog.frame.columns))
