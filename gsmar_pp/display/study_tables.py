"""Summaries of the studies."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Code
from gsmar_pp._util.dims import HORIZON, VARIABLE
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.spec import Spec
from gsmar_pp.data import dates
from gsmar_pp.display.cells import Number, fixed, number, with_error
from gsmar_pp.display.summary import SummaryContent, TextTable

_SHORT_WARNINGS = {
    Code.LARGE_DF: "huge df",
    Code.DF_NEAR_TWO: "df near 2",
    Code.NEAR_UNIT_ROOT: "near unit root",
    Code.FEW_HITS: "few hits",
    Code.RIVALS: "rivals",
    Code.HIGHER_UNSOUND: "higher edge",
    Code.WORK_LIMIT: "unsettled",
    Code.REGIME_BREAK: "break",
}

_MOST_SERIES = 20

# By horizon, series and score.
_GainCells = dict[tuple[int, str, str], Number]


def linear_name(spec: Spec) -> str:
    family = "AR" if spec.d == 1 else "VAR"
    return f"{family}({spec.p})"


def _subject(likelihood: Likelihood) -> str:
    return ", ".join(likelihood.variables)


def _short_warnings(row: dict[str, Any]) -> str:
    found = [short for cause, short in _SHORT_WARNINGS.items() if cause in row["causes"]]
    if not row["sound"]:
        found.insert(0, "failed" if np.isnan(row["loglik"]) else "unsound")
    return ", ".join(found)


def summarise_selection(
    table: pd.DataFrame, criterion: str, likelihood: Likelihood, warnings: Sequence[str]
) -> SummaryContent:
    """`table` also has the `causes` of each model's warnings."""
    criteria = ["aic", "hqic", "bic"]
    rows = []
    for row in table.to_dict("records"):
        scores = [fixed(row[name], 2) for name in ["loglik", *criteria]]
        rows.append([row["model"], fixed(row["n_params"], 0), *scores, _short_warnings(row)])
    sound = table[table["sound"]]
    index = likelihood.frame.index[likelihood.is_explained]
    span = f"{dates.label(index[0])} to {dates.label(index[-1])}"
    facts = [("Sample", f"{span}, {likelihood.sample_size:,} observations for every model")]
    if likelihood.priors is not None:
        facts.append(("Estimator", "posterior mode; the criteria use the log-likelihood there"))
    facts += [(f"Least {name.upper()}", sound["model"][sound[name].idxmin()]) for name in criteria]
    header = ["", "parameters", "log-likelihood", *map(str.upper, criteria), "doubts"]
    title = f"Models of {_subject(likelihood)}, by {criterion.upper()}"
    return SummaryContent(title, facts, [TextTable("", header, rows)], warnings)


def summarise_regime_test(
    names: list[str],
    logliks: list[float],
    statistic: float,
    p_value: float,
    replicates: pd.DataFrame,
    warnings: Sequence[str],
) -> SummaryContent:
    unsound = int(replicates["loglik_large"].isna().sum())
    aside = f"; in {unsound:,} the larger model has no sound maximum" if unsound else ""
    facts = [
        ("Log-likelihoods", " and ".join(fixed(loglik, 3) for loglik in logliks)),
        ("Statistic", fixed(statistic, 3)),
        ("p-value", fixed(p_value, 4)),
        ("Replicates", f"{len(replicates):,}{aside}"),
    ]
    levels = [level for level in (0.1, 0.05, 0.01) if level * (len(replicates) + 1) >= 1]
    ends = np.quantile(replicates["statistic"], 1 - np.array(levels), method="weibull")
    header = ["level", *(f"{level:.0%}" for level in levels)]
    tables = [TextTable("", header, [["critical value", *(fixed(end, 3) for end in ends)]])]
    title = f"Bootstrap likelihood ratio test of {names[0]} against {names[1]}"
    return SummaryContent(title, facts, tables if levels else [], warnings)


def summarise_bootstrap(
    likelihood: Likelihood, table: pd.DataFrame, count: int, warnings: Sequence[str]
) -> SummaryContent:
    rows = [[name, *map(number, values)] for name, *values in table.itertuples()]
    header = ["", "estimate", "median", "std. error", "2.5%", "97.5%"]
    title = f"Parametric bootstrap of the {likelihood.spec.name} model of {_subject(likelihood)}"
    return SummaryContent(
        title, [("Replicates", f"{count:,}")], [TextTable("", header, rows)], warnings
    )


def summarise_backtest(
    names: dict[str, str],
    windows: str,
    level: float,
    table: pd.DataFrame,
    gains: pd.DataFrame,
    warnings: Sequence[str],
) -> SummaryContent:
    """`names` has those of the mixture and of its benchmark, by their labels in the tables."""
    gain_cells = {
        (horizon, variable, score): number(value) if np.isnan(value) else with_error(value, error)
        for horizon, variable, score, value, error in gains.itertuples(index=False)
    }
    tables = [
        _score_table(variable, scores, gain_cells, names, level)
        for variable, scores in table.groupby(VARIABLE, sort=False)
    ]
    if len(tables) > 1:
        tables.append(_joint_score_table(table, gain_cells, names))
    facts = [
        ("Windows", windows),
        ("Gain", "positive where the mixture is the better, with its standard error"),
    ]
    if (gains["score"] == "squared_error").any():
        facts.append(("Under RMSE", "the gain is in the squared error"))
    title = f"Backtest of {' against '.join(names.values())}"
    return SummaryContent(title, facts, tables, warnings)


def _score_table(
    variable: str, table: pd.DataFrame, gain_cells: _GainCells, names: dict[str, str], level: float
) -> TextTable:
    """Of one series: at each horizon, a row for each model and one for the gain."""
    rows = []
    for horizon, pair in table.groupby(HORIZON):
        for row in pair.to_dict("records"):
            scores = [number(row[score]) for score in ("log_score", "crps", "pinball", "rmse")]
            counts = [fixed(row["coverage"], 3), fixed(row["forecasts"], 0)]
            rows.append([f"{horizon} ahead, {names[row['model']]}", *scores, *counts])
        gains = [gain_cells[horizon, variable, score] for score in ("log_score", "crps", "pinball")]
        squared = gain_cells.get((horizon, variable, "squared_error"), "")
        rows.append([f"{horizon} ahead, gain", *gains, squared, "", ""])
    header = [
        "",
        "log score",
        "CRPS",
        "pinball",
        "RMSE",
        f"in {100 * level:g}% interval",
        "forecasts",
    ]
    return TextTable(str(variable), header, rows)


def _joint_score_table(
    table: pd.DataFrame, gain_cells: _GainCells, names: dict[str, str]
) -> TextTable:
    # The rows of every series repeat the joint score.
    first = table[VARIABLE].iloc[0]
    rows = []
    for horizon, pair in table[table[VARIABLE] == first].groupby(HORIZON):
        gain = gain_cells[horizon, first, "joint_log_score"]
        rows.append([f"{horizon} ahead", *map(number, pair["joint_log_score"]), gain])
    return TextTable("Joint log score", ["", *names.values(), "gain"], rows)


def summarise_forecasts(
    names: list[str],
    ends: list[Any],
    horizon: int,
    shares: Array,
    last: Array,
    warnings: Sequence[str],
) -> SummaryContent:
    """`last` is (series, share), at the last date. The lowest, the middle and the highest are shown."""
    shown = np.unique(np.argsort(shares)[[0, len(shares) // 2, -1]])
    rows = [
        [name, dates.label(end), *map(number, values[shown])]
        for name, end, values in zip(names[:_MOST_SERIES], ends, last, strict=False)
    ]
    header = ["", "date", *(f"{100 * share:g}%" for share in shares[shown])]
    title = f"{horizon} ahead" + (f", the first {_MOST_SERIES}" if len(names) > len(rows) else "")
    facts = [("Series", f"{len(names):,}; table has every date and quantile")]
    return SummaryContent("Automatic forecasts", facts, [TextTable(title, header, rows)], warnings)
