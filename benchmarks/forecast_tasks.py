"""The FRED tasks of fev-bench, and their score. The peers use it too, so it needs no gsmar_pp."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

SHARED = Path(__file__).resolve().parents[2] / "shared"
HORIZONS = {"fred_qd": 8, "fred_md": 12}
WINDOWS = 20
DECILES = np.arange(1, 10) / 10
CEE = ["PAYEMS", "CPIAUCSL", "FEDFUNDS"]


def levels(task: str, names: list[str] | None = None) -> pd.DataFrame:
    """Of the development series, unless others are named."""
    names = names or json.loads((SHARED / "forecasts" / "development.json").read_text())[task]
    return pd.read_csv(SHARED / "data" / f"{task}.csv", index_col=0, parse_dates=True)[names]


def windows(task: str, data: pd.DataFrame | pd.Series) -> Iterator[tuple]:
    """The rows before each, and its own."""
    horizon = HORIZONS[task]
    for end in range(len(data) - WINDOWS * horizon, len(data), horizon):
        yield data.iloc[:end], data.iloc[end : end + horizon]


def scores(task: str, data: pd.DataFrame, deciles: np.ndarray) -> tuple[float, float]:
    """Of (series, window, date, decile): the score, and the coverage of the 80% intervals."""
    actual = np.array([future for _, future in windows(task, data)]).transpose(2, 0, 1)
    scale = np.array([past.diff().abs().mean() for past, _ in windows(task, data)]).T
    errors = actual[..., None] - deciles
    losses = 2 * np.maximum(DECILES * errors, (DECILES - 1) * errors).mean(axis=(2, 3)) / scale
    return losses.mean(), ((errors[..., 0] >= 0) & (errors[..., -1] <= 0)).mean()
