"""The index of a data set as JSON values and arrays."""

import datetime
from contextlib import suppress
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


def _plain_label(label: Any) -> Any:
    label = label.item() if isinstance(label, np.number | np.bool_) else label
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


def _label_from(plain: Any) -> Any:
    if isinstance(plain, list):
        return tuple(map(_label_from, plain))
    if isinstance(plain, dict):
        ((name, text),) = plain.items()
        return pd.Timestamp(text) if name == "timestamp" else _LABEL_TYPES[name].fromisoformat(text)
    return plain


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
    return {"name": _plain_label(index.name), **_plain_values(index)}


def _times_from(plain: dict[str, Any]) -> pd.Index:
    letter = "M" if plain["kind"] == "times" else "m"
    index = pd.Index(plain["values"].astype(f"{letter}8[{plain['unit']}]"))
    if plain.get("zone"):
        index = index.tz_localize("UTC").tz_convert(plain["zone"])
    step = plain["frequency"]
    if isinstance(step, dict):
        step = pd.offsets.CustomBusinessDay(**step)
    try:
        return type(index)(index, freq=step)
    except ValueError:  # pandas has renamed it, and the dates themselves show their spacing
        return index


def _values_from(plain: dict[str, Any]) -> pd.Index:
    match plain["kind"]:
        case "range":
            return pd.RangeIndex(plain["start"], plain["stop"], plain["step"])
        case "levels":
            return pd.MultiIndex.from_arrays([index_from(level) for level in plain["levels"]])
        case "categories":
            kinds = pd.CategoricalDtype(index_from(plain["categories"]), plain["ordered"])
            return pd.CategoricalIndex(pd.Categorical.from_codes(plain["values"], dtype=kinds))
        case "intervals":
            ends = index_from(plain["left"]), index_from(plain["right"])
            return pd.IntervalIndex.from_arrays(*ends, plain["closed"])
        case "periods":
            return pd.PeriodIndex.from_ordinals(plain["values"], freq=plain["frequency"])
        case "times" | "durations":
            return _times_from(plain)
        case "numbers":
            return pd.Index(plain["values"])
        case "labels":
            return pd.Index([_label_from(label) for label in plain["values"]], tupleize_cols=False)
    raise ValueError(f"the index is of the unknown kind {plain['kind']!r}")


def index_from(plain: dict[str, Any]) -> pd.Index:
    index = _values_from(plain)
    return (
        index if isinstance(index, pd.MultiIndex) else index.set_names([_label_from(plain["name"])])
    )
