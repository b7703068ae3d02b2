"""A sample as plain values, and back with the checks that a file's content needs."""

from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp.core.spec import MAX_EXOG_COEFFICIENTS
from gsmar_pp.data.dates.lookup import TimeSpan
from gsmar_pp.data.dates.sessions import WEEK
from gsmar_pp.data.deterministic import CYCLES, DeterministicTerms
from gsmar_pp.data.sample import Sample
from gsmar_pp.data.transforms import TRANSFORMS, Levels
from gsmar_pp.storage.damage import DamageError, Fields
from gsmar_pp.storage.plain_index import index_from, plain_index

_LARGEST_ORIGIN = 2**40


def plain_sample(sample: Sample) -> dict[str, Any]:
    return {
        "variables": list(sample.frame.columns),
        "index": plain_index(sample.frame.index),
        "values": sample.values,
        "excluded": sample.excluded,
        "overruns": [list(map(_plain_moment, span)) for span in sample.overruns],
        "regressors": sample.regressors if sample.regressor_names else None,
        "exog": sample.exog_names,
        "terms": asdict(sample.terms),
        "levels": None if sample.levels is None else asdict(sample.levels),
    }


def _plain_moment(moment: Any) -> str | float:
    return moment.isoformat() if isinstance(moment, pd.Timestamp) else float(moment)


def _read_span(ends: list[Any]) -> TimeSpan:
    kinds = list(map(type, ends))
    if kinds == [float, float]:
        return TimeSpan(*ends)
    if kinds == [str, str]:
        with suppress(ValueError):
            moments = [pd.Timestamp(np.datetime64(end)) for end in ends]
            if not pd.isna(moments).any():
                return TimeSpan(*moments)
    raise DamageError("a range of its excluded dates is unknown")


def sample_from(data: Fields, d: int, k: int, version: int) -> Sample:
    """Of d series and k regressors. Before version 3 there were only the series, without gaps."""
    frame = _read_frame(data, d)
    rows = len(frame)
    if np.isinf(frame.to_numpy()).any() or (version < 3 and frame.isna().any(axis=None)):
        raise DamageError("its data are not finite")
    sample = Sample.of(frame)
    if version >= 3:
        sample = Sample(
            frame,
            sample.axis,
            excluded=data.array("excluded", rows) != 0,
            regressors=np.asarray(data.array("regressors", rows, k), float)
            if k
            else sample.regressors,
            exog_names=tuple(data.list_of("exog", str)),
            terms=_read_terms(data.part("terms")),
            levels=None if data.is_null("levels") else _read_levels(data.part("levels"), rows, d),
        )
    if version >= 4:
        sample = replace(sample, overruns=tuple(map(_read_span, data.list_of("overruns", list))))
    if not k == len(sample.regressor_names) == len(set(sample.regressor_names)):
        raise DamageError("its model and its data differ in the number of regressors")
    if not np.isfinite(sample.regressors[frame.notna().any(axis=1)]).all():
        raise DamageError("its regressors are not finite")
    return sample


def _read_frame(data: Fields, d: int) -> pd.DataFrame:
    names = data.list_of("variables", str)
    # By columns, as when it was fitted: the order of a sum decides its last bit.
    values = np.asfortranarray(data.array("values", None, None), float)
    if not d == len(names) == len(set(names)) == values.shape[1]:
        raise DamageError("its model and its data differ in the number of series")
    plain = data.value("index", dict)
    try:
        index = index_from(plain)
    except ValueError as error:
        raise DamageError(str(error)) from None
    if len(index) != len(values):
        raise DamageError("its dates and its data differ in number")
    return pd.DataFrame(values, index, names, copy=False)


def _read_terms(plain: Fields) -> DeterministicTerms:
    terms = DeterministicTerms(
        trend=plain.value("trend", bool),
        period=plain.whole_number("period", 0),
        cycle=plain.value("cycle", str),
        weekdays=tuple(plain.list_of("weekdays", int)),
        origin=plain.value("origin", int),
        times=tuple(plain.list_of("times", int)) if "times" in plain.content else (),
    )
    periods: dict[str, tuple[int, ...]] = {
        "year": (2, 3, 4, 6, 12),
        "week": (len(set(terms.weekdays) & set(range(7))),),
    }
    periods["clock"] = (len({time for time in terms.times if 0 <= time < WEEK}) or -1,)
    is_possible = terms.period in periods.get(terms.cycle, range(MAX_EXOG_COEFFICIENTS + 2))
    if not (terms.cycle in CYCLES and is_possible and abs(terms.origin) < _LARGEST_ORIGIN):
        raise DamageError("its trend or seasons are unknown")
    return terms


def _read_levels(plain: Fields, rows: int, d: int) -> Levels:
    names = tuple(plain.list_of("names", str))
    kinds = tuple(plain.value("kinds", list))
    if not (len(names) == len(kinds) == d and all(kind in (*TRANSFORMS, None) for kind in kinds)):
        raise DamageError("its transforms are unknown")
    return Levels(names, kinds, np.asarray(plain.array("values", rows, d), float))
