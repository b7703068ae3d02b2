"""A saved index comes back, and a malformed one raises ValueError and nothing else."""

import numpy as np
import pandas as pd
import pytest

from gsmar_pp.storage import plain_index as module
from gsmar_pp.storage.plain_index import index_from, plain_index
from tests.data.dates.indexes import DATES, QUARTERS, SPELLINGS

INDEXES = [
    pd.RangeIndex(3),
    QUARTERS,
    DATES.tz_localize("Europe/Paris"),
    pd.bdate_range("2020", periods=3, freq="C", weekmask="Sun Mon", holidays=["2020-01-05"]),
    pd.timedelta_range("1h", periods=3),
    *(SPELLINGS[name] for name in ("integers", "mixed types", "intervals", "symbol, date")),
    *(SPELLINGS[name] for name in ("categories of text", "period objects", "tuples")),
]
JUNK = [
    *[None, True, 0, -1, 2**70, 1.5, "", "x", "/", "../x", "Europe", "9" * 30 + "D", "times"],
    *[[], [[]], [{}], ["x"], [2**2000, 0.5], {}, {"date": 1}, {"timestamp": "x"}, {"kind": []}],
    *[np.array(1), np.zeros((2, 2), int), np.array(["a"]), np.ones(3, "f2"), np.full(3, 2**62)],
    *map(plain_index, INDEXES),
]


def damaged(plain):
    """Copies with one part, at any depth, left out or replaced."""
    yield from JUNK
    if isinstance(plain, dict):
        for key, value in plain.items():
            yield {other: part for other, part in plain.items() if other != key}
            yield from (plain | {key: junk} for junk in damaged(value))
    elif isinstance(plain, list) and plain:
        yield from ([junk, *plain[1:]] for junk in damaged(plain[0]))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("index", INDEXES, ids=lambda index: type(index).__name__)
def test_malformed_content(index):
    plain = plain_index(index)
    assert list(index_from(plain)) == list(index)
    for content in damaged(plain):
        try:
            found = index_from(content)
        except ValueError:
            continue
        assert isinstance(found, pd.Index)


def test_deep_nesting():
    label = []
    for _ in range(2000):
        label = [label]
    with pytest.raises(ValueError, match="nested too deeply"):
        index_from({"kind": "labels", "name": None, "values": label})


@pytest.mark.parametrize("bug", [AttributeError, TypeError, KeyError])
def test_a_bug_of_ours_is_not_damage(monkeypatch, bug):
    def fail(plain):
        raise bug

    monkeypatch.setattr(module, "_label_from", fail)
    with pytest.raises(bug):
        index_from(plain_index(SPELLINGS["symbol, date"]))
