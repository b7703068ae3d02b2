"""The names of dimensions."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

TIME = "time"
LAG = "lag"
VARIABLE = "variable"
LAGGED = "lagged"
REGIME = "regime"
SHOCK = "shock"
REGRESSOR = "regressor"
HORIZON = "horizon"
PATH = "path"
QUANTILE = "quantile"
MEMBER = "member"  # of a pool
ROW = "row"  # of a sample
HISTORY = "history"
SIZE = "size"  # of a shock
# Stands in for VARIABLE in what ArviZ reads: ArviZ 1 cannot summarise a dimension named "variable".
SERIES = "series"


def axis(name: str, labels: Iterable[Any]) -> pd.Index:
    return pd.Index(labels, name=name)


def default_variables(d: int) -> tuple[str, ...]:
    return ("y",) if d == 1 else tuple(f"y{i}" for i in range(d))
