"""A user's own forecasts as the benchmark, with whatever scores their columns allow."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import HORIZON, ROW, TIME, VARIABLE
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.data import dates
from gsmar_pp.data.dates.calendar import positions_in
from gsmar_pp.data.dates.time_axis import time_axis
from gsmar_pp.data.frames import holds_numbers
from gsmar_pp.data.sample import Sample
from gsmar_pp.studies.backtest.scores import FIELDS, Scoring, pinball

KEYS = [ROW, HORIZON, VARIABLE]
_PARAMETERS = ("std", "df")
_FORMS = (
    "Give a Series or a frame by date, with a column for each series, or with the columns mean, std "
    "and df, or with one for each quantile, named as 0.05."
)


class OwnForecasts(NamedTuple):
    """Both are indexed by KEYS."""

    scores: pd.DataFrame  # the FIELDS, with NaN for those that the forecasts do not determine
    quantiles: pd.DataFrame  # any that were given, by their shares

    def check_overlap(self, ends: list[int], horizon: int) -> None:
        rows, horizons = (self.scores.index.get_level_values(key) for key in (ROW, HORIZON))
        for ahead in range(1, horizon + 1):
            if not rows[horizons == ahead].isin(np.add(ends, ahead - 1)).any():
                raise InputError(
                    f"The benchmark has no forecast {ahead} ahead of any date from start on. Change "
                    "start or horizon, or say in a column horizon how far ahead each one was made."
                )


def read_own_forecasts(benchmark: Any, sample: Sample, scoring: Scoring) -> OwnForecasts:
    table = _keyed(_tidy(benchmark, list(sample.frame.columns)), sample)
    actual = sample.values[table[ROW], sample.frame.columns.get_indexer(table[VARIABLE])]
    table = table.set_index(KEYS)
    if "actual" in table and not np.allclose(table["actual"], actual, equal_nan=True):
        raise InputError(
            "The column actual of the benchmark differs from the model's data, so its forecasts are of "
            "other values. A model is scored after its transform, and a pool before any."
        )
    shares = {name: share for name in table if (share := _share(name))}
    used = [name for name in table if name in (*FIELDS, *_PARAMETERS, *shares)]
    if not used:
        raise InputError(f"The benchmark has no column that holds forecasts. {_FORMS}")
    for name in used:
        if not holds_numbers(table[name]):
            raise InputError(f"The column {name!r} of the benchmark is not numeric.")
    is_kept = table[used].notna().any(axis=1).to_numpy()
    table, actual = table.loc[is_kept, used].astype(float), actual[is_kept]
    quantiles = table[list(shares)].rename(columns=shares)
    scores = pd.DataFrame(
        _of_quantiles(quantiles, actual, scoring), table.index, list(FIELDS), float
    )
    if "std" in table:
        scores = scores.assign(**_of_distribution(table, actual, scoring))
    scores = scores.assign(**table[table.columns.intersection(FIELDS)])
    if sample.frame.shape[1] == 1:
        scores["joint_log_score"] = scores["log_score"]
    return OwnForecasts(scores, quantiles)


def _share(name: Any) -> float | None:
    """Of a column that holds a quantile. A file gives its name as text."""
    try:
        share = float(name) if isinstance(name, Real | str) else 0
    except ValueError:
        return None
    return round(share, 12) if 0 < share < 1 else None


def _tidy(benchmark: Any, variables: list[str]) -> pd.DataFrame:
    """With the columns time, horizon and variable."""
    if isinstance(benchmark, pd.Series):
        benchmark = benchmark.to_frame(benchmark.name if _share(benchmark.name) else "mean")
    if not isinstance(benchmark, pd.DataFrame):
        raise InputError(
            f"benchmark must be a model, a Pool or your own forecasts, not {type(benchmark).__name__}. "
            + _FORMS
        )
    table = benchmark
    if {TIME, HORIZON, VARIABLE} & set(table.index.names):
        table = table.reset_index()
    if TIME not in table:
        table = table.assign(**{TIME: benchmark.index.to_flat_index()})
    if "model" in table and table["model"].nunique() > 1:
        raise InputError("The benchmark holds several models. Keep the rows of one.")
    named = [name for name in table if str(name) in variables]
    if named and VARIABLE not in table:
        keys = [key for key in (TIME, HORIZON) if key in table]
        table = table.melt(keys, named, var_name=VARIABLE, value_name="mean")
    if VARIABLE not in table and len(variables) > 1:
        raise InputError(
            "The benchmark needs a column variable, which names the series of each row."
        )
    defaults = {HORIZON: 1, VARIABLE: variables[0]}
    return table.assign(**{key: value for key, value in defaults.items() if key not in table})


def _keyed(table: pd.DataFrame, sample: Sample) -> pd.DataFrame:
    """With the row of the data that each forecast is of, and without those of other dates."""
    table = table.assign(**{VARIABLE: table[VARIABLE].astype(str)})
    if unknown := sorted(set(table[VARIABLE]) - set(sample.frame.columns)):
        raise InputError(
            f"The benchmark forecasts {join_words(map(repr, unknown))}, which the model does not."
        )
    places, times = pd.factorize(pd.Index(table[TIME]), sort=True)
    rows = np.append(positions_in(sample.axis, time_axis(times)), -1)[places]
    if (rows < 0).all():
        raise InputError(
            "No date of the benchmark is in the data, which have "
            f"{dates.sample_span(sample.frame.index)}. Index each forecast by the date that it is of."
        )
    table = table.assign(**{ROW: rows})[rows >= 0]
    if (repeats := table.duplicated(KEYS)).any():
        date = dates.label(table[TIME][repeats].iloc[0])
        raise InputError(
            f"The benchmark has several forecasts of {date}. Tell them apart by a column horizon."
        )
    return table


def _of_quantiles(quantiles: pd.DataFrame, actual: Array, scoring: Scoring) -> dict[str, Array]:
    shares = scoring.shares.round(12)
    at_shares = quantiles.reindex(columns=shares).to_numpy().T
    loss = pinball(at_shares[3:], scoring.quantiles, actual)
    return {"lower": at_shares[0], "upper": at_shares[1], "pinball": loss}


def _of_distribution(table: pd.DataFrame, actual: Array, scoring: Scoring) -> dict[str, Array]:
    """Normal, or Student's t with that standard deviation. The CRPS is Jordan, Krüger and Lerch's (2019)."""
    from scipy import special, stats

    df = np.minimum(table.get("df", np.inf), 1e7) + np.zeros(len(table))
    if "mean" not in table or (table["std"] <= 0).any() or (df <= 2).any():
        raise InputError(
            "A benchmark with std needs a mean too. Each std must be positive, and any df above 2."
        )
    df, mean = np.asarray(df), table["mean"].to_numpy()
    scale = table["std"].to_numpy() * np.sqrt(1 - 2 / df)
    z = (actual - mean) / scale
    at_shares = mean + scale * stats.t.ppf(scoring.shares[:, None], df)
    pit = stats.t.cdf(z, df)
    spread = np.sqrt(df) * np.exp(special.betaln(0.5, df - 0.5) - 2 * special.betaln(0.5, df / 2))
    return {
        "lower": at_shares[0],
        "upper": at_shares[1],
        "pit": pit,
        "crps": scale
        * (z * (2 * pit - 1) + 2 * (stats.t.pdf(z, df) * (df + z**2) - spread) / (df - 1)),
        "log_score": stats.t.logpdf(z, df) - np.log(scale),
        "pinball": pinball(at_shares[3:], scoring.quantiles, actual),
    }
