"""The index of a data set as JSON values and arrays, in version 1 of the file format.

`index_from` raises ValueError for malformed content, and for nothing else: it checks every field
before use, and catches only around the calls into pandas.
"""

import datetime
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from gsmar_pp._util.errors import InputError

_LABEL_TYPES: dict[str, Any] = {
    "timestamp": pd.Timestamp,
    "datetime": datetime.datetime,
    "date": datetime.date,
    "time": datetime.time,
}
_UNITS = ("s", "ms", "us", "ns")
_DEEPEST_NESTING = 20
_LONGEST_INNER_RANGE = 10**8


def _plain_label(label: Any) -> Any:
    if isinstance(label, np.number | np.bool_):
        label = label.item()
    if label is None or isinstance(label, str | int | float):
        return label
    if isinstance(label, tuple):
        return [_plain_label(part) for part in label]
    for name, kind in _LABEL_TYPES.items():
        if isinstance(label, kind):
            return {name: label.isoformat()}
    raise InputError(
        f"The data's index has a label of type {type(label).__name__}, which cannot be saved. Give "
        "the data an index of dates, numbers or text, and use fit.with_data(data) or fit again."
    )


def _zone_name(index: pd.DatetimeIndex) -> str | None:
    if index.tz is None:
        return None
    file = getattr(index.tz, "_filename", None)  # dateutil's zones know no name
    name = str(index.tz) if file is None else file.rpartition("zoneinfo/")[2]
    for candidate in (name, index[0].strftime("%z"), "UTC"):
        try:
            if index.tz_convert(candidate).tz_localize(None).equals(index.tz_localize(None)):
                return candidate
        except (KeyError, ValueError):
            continue
    raise InputError(
        f"The time zone {index.tz} cannot be saved. Convert the data's index to a named one."
    )


def _plain_frequency(step: Any) -> Any:
    if type(step) is pd.offsets.CustomBusinessDay:
        own = step.calendar.weekmask
        is_named = (
            isinstance(step.weekmask, str)
            and (np.busdaycalendar(step.weekmask).weekmask == own).all()
        )
        weekmask = step.weekmask if is_named else "".join(str(int(day)) for day in own)
        return {
            "n": step.n,
            "weekmask": weekmask,
            "holidays": step.calendar.holidays.astype(str).tolist(),
        }
    # The name of any other custom calendar leaves out what is custom about it.
    with suppress(ValueError):
        if step is not None and to_offset(step.freqstr) == step:
            return step.freqstr
    return None


def _in_native_type(index: pd.Index) -> pd.Index:
    """Times that pyarrow or Python objects hold, in the types that the format describes."""
    if isinstance(index.dtype, pd.ArrowDtype):
        if index.dtype.kind == "m":
            return pd.TimedeltaIndex(index)
        if index.dtype.type is not datetime.date and index.dtype.kind == "M":
            return pd.DatetimeIndex(index)
    if index.dtype == object and index.inferred_type in ("period", "timedelta"):
        return pd.Index(index.tolist())
    return index


def _plain_values(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.RangeIndex):
        return {"kind": "range", "start": index.start, "stop": index.stop, "step": index.step}
    if isinstance(index, pd.MultiIndex):
        levels = [plain_index(index.get_level_values(k)) for k in range(index.nlevels)]
        return {"kind": "levels", "levels": levels}
    if isinstance(index, pd.CategoricalIndex):
        codes = {"values": np.asarray(index.codes), "ordered": bool(index.ordered)}
        return {"kind": "categories", "categories": plain_index(index.categories), **codes}
    if isinstance(index, pd.IntervalIndex):
        ends = {"left": plain_index(index.left), "right": plain_index(index.right)}
        return {"kind": "intervals", "closed": index.closed, **ends}
    if isinstance(index, pd.PeriodIndex):
        return {"kind": "periods", "values": index.asi8, "frequency": index.freqstr}
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        times = {
            "values": index.asi8,
            "unit": index.unit,
            "frequency": _plain_frequency(index.freq),
        }
        if isinstance(index, pd.TimedeltaIndex):
            return {"kind": "durations", **times}
        return {"kind": "times", "zone": _zone_name(index), **times}
    if index.dtype.kind in "biuf":
        return {
            "kind": "numbers",
            "values": np.asarray(index.tolist(), getattr(index.dtype, "numpy_dtype", index.dtype)),
        }
    return {"kind": "labels", "values": [_plain_label(label) for label in index]}


def plain_index(index: pd.Index) -> dict[str, Any]:
    return {"name": _plain_label(index.name), **_plain_values(_in_native_type(index))}


def index_from(plain: dict[str, Any]) -> pd.Index:
    """The index that `plain_index` wrote. Malformed content raises ValueError."""
    _check_nesting([plain], _DEEPEST_NESTING)
    return _index_from(plain)


def _check_nesting(plain: Any, allowed: int) -> None:
    if allowed < 0:
        raise ValueError("its index is nested too deeply")
    parts = plain.values() if isinstance(plain, dict) else plain
    for part in parts:
        if isinstance(part, dict | list):
            _check_nesting(part, allowed - 1)


@contextmanager
def _refusing(what: str, *errors: type[Exception]) -> Iterator[None]:
    """For one call into pandas, with the errors by which that call refuses its arguments."""
    refusals: tuple[type[Exception], ...] = (ValueError, OverflowError, *errors)
    try:
        yield
    except refusals as error:
        raise ValueError(f"its index has malformed {what} ({error})") from error


def _field(plain: dict[str, Any], key: str, *types: type) -> Any:
    if key not in plain:
        raise ValueError(f"its index lacks the field {key!r}")
    if types and type(plain[key]) not in types:
        raise ValueError(f"the field {key!r} of its index is of the wrong type")
    return plain[key]


def _array(plain: dict[str, Any], kinds: str) -> np.ndarray:
    values = _field(plain, "values")
    if not (isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in kinds):
        raise ValueError("the values of its index are not a vector of the right type")
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def _index_from(plain: Any) -> pd.Index:
    if not isinstance(plain, dict):
        raise ValueError("its index is not a record")
    kind = _field(plain, "kind", str)
    if kind not in _READERS:
        raise ValueError(f"the index is of the unknown kind {kind!r}")
    index = _READERS[kind](plain)
    if isinstance(index, pd.MultiIndex):
        return index
    return index.set_names([_label_from(_field(plain, "name"))])


def _label_from(plain: Any) -> Any:
    if plain is None or isinstance(plain, str | int | float):
        return plain
    if isinstance(plain, list):
        return tuple(map(_label_from, plain))
    if not (isinstance(plain, dict) and len(plain) == 1 and set(plain) <= set(_LABEL_TYPES)):
        raise ValueError("its index has a label of an unknown type")
    (name,) = plain
    text = _field(plain, name, str)
    read = pd.Timestamp if name == "timestamp" else _LABEL_TYPES[name].fromisoformat
    with _refusing("labels"):
        return read(text)


def _labels_from(plain: dict[str, Any]) -> pd.Index:
    labels = [_label_from(label) for label in _field(plain, "values", list)]
    with _refusing("labels"):
        return pd.Index(labels, tupleize_cols=False)


def _numbers_from(plain: dict[str, Any]) -> pd.Index:
    values = _array(plain, "biuf")
    with _refusing("numbers", NotImplementedError):  # pandas has no index of half floats
        return pd.Index(values)


def _range_from(plain: dict[str, Any]) -> pd.Index:
    start, stop, step = (_field(plain, key, int) for key in ("start", "stop", "step"))
    if step == 0 or max(abs(start), abs(stop), abs(step), abs(stop - start)) >= 2**63:
        raise ValueError("its index is an impossible range")
    return pd.RangeIndex(start, stop, step)


def _part_from(plain: Any) -> pd.Index:
    """An index inside another. It must be short enough to be written out."""
    index = _index_from(plain)
    if isinstance(index, pd.RangeIndex) and len(index) > _LONGEST_INNER_RANGE:
        raise ValueError("its index is an impossible range")
    return index


def _levels_from(plain: dict[str, Any]) -> pd.Index:
    levels = [_part_from(level) for level in _field(plain, "levels", list)]
    if len(set(map(len, levels))) != 1:
        raise ValueError("the levels of its index differ in length")
    with _refusing("levels", TypeError, NotImplementedError):
        return pd.MultiIndex.from_arrays(levels)


def _categories_from(plain: dict[str, Any]) -> pd.Index:
    categories = _part_from(_field(plain, "categories"))
    ordered = _field(plain, "ordered", bool)
    codes = _array(plain, "i")
    with _refusing("categories", TypeError, NotImplementedError):
        return pd.CategoricalIndex(pd.Categorical.from_codes(codes, categories, ordered))


def _intervals_from(plain: dict[str, Any]) -> pd.Index:
    left = _part_from(_field(plain, "left"))
    right = _part_from(_field(plain, "right"))
    closed = _field(plain, "closed", str)
    with _refusing("intervals", TypeError, NotImplementedError):
        return pd.IntervalIndex.from_arrays(left, right, closed)


def _periods_from(plain: dict[str, Any]) -> pd.Index:
    ordinals = _array(plain, "i").astype(np.int64)
    frequency = _field(plain, "frequency", str)
    with _refusing("periods", TypeError):
        return pd.PeriodIndex.from_ordinals(ordinals, freq=frequency)


def _times_from(plain: dict[str, Any]) -> pd.Index:
    unit = _field(plain, "unit", str)
    if unit not in _UNITS:
        raise ValueError(f"its index has the unknown unit {unit!r}")
    letter = "M" if plain["kind"] == "times" else "m"
    index = pd.Index(_array(plain, "i").astype(f"{letter}8[{unit}]"))
    if plain.get("zone") is not None:
        zone = _field(plain, "zone", str)
        if not isinstance(index, pd.DatetimeIndex):
            raise ValueError("its index has durations with a time zone")
        with _refusing("time zones", KeyError, IndexError, OSError, TypeError):
            index = index.tz_localize("UTC").tz_convert(zone)
    step = _field(plain, "frequency", str, dict, type(None))
    if isinstance(step, dict):
        step = _business_day_from(step)
    try:
        return type(index)(index, freq=step)
    except (ValueError, OverflowError, TypeError, NotImplementedError):
        return index  # pandas has renamed it, and the dates themselves show their spacing


def _business_day_from(plain: dict[str, Any]) -> pd.offsets.CustomBusinessDay:
    count = _field(plain, "n", int)
    weekmask = _field(plain, "weekmask", str)
    holidays = _field(plain, "holidays", list)
    if not all(isinstance(day, str) for day in holidays):
        raise ValueError("the holidays of its index are not dates")
    with _refusing("working days", TypeError):
        return pd.offsets.CustomBusinessDay(count, weekmask=weekmask, holidays=holidays)


_READERS = {
    "range": _range_from,
    "levels": _levels_from,
    "categories": _categories_from,
    "intervals": _intervals_from,
    "periods": _periods_from,
    "times": _times_from,
    "durations": _times_from,
    "numbers": _numbers_from,
    "labels": _labels_from,
}
