"""Summaries of the studies."""

import numpy as np
import pandas as pd

from gsmar_pp._util.dims import HORIZON, VARIABLE
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.spec import Spec
from gsmar_pp.data import dates
from gsmar_pp.display.cells import fixed, number, with_error
from gsmar_pp.display.summary import SummaryContent, TextTable

# The words by which a warning is known, and its short form.
_FLAGS = {
    "in effect Gaussian": "huge df",
    "lower limit of 2": "df near 2",
    "close to a unit root": "near unit root",
    "Only 1 of": "1 hit",
    "limit of work": "unsettled",
}


def linear_name(spec: Spec) -> str:
    return f"{'AR' if spec.d == 1 else 'VAR'}({spec.p})"


def _subject(likelihood: Likelihood) -> str:
    return ", ".join(likelihood.variables)


def summarise_selection(
    table: pd.DataFrame, criterion: str, likelihood: Likelihood, warnings: list[str]
) -> SummaryContent:
    index, criteria, rows = likelihood.frame.index, ["aic", "hqic", "bic"], []
    for row in table.to_dict("records"):
        flags = [short for words, short in _FLAGS.items() if words in row["warnings"]]
        if not row["sound"]:
            flags.insert(0, "failed" if np.isnan(row["loglik"]) else "unsound")
        scores = [fixed(row[name], 2) for name in ["loglik", *criteria]]
        rows.append([row["model"], fixed(row["n_params"], 0), *scores, ", ".join(flags)])
    sound = table[table["sound"]]
    span = f"{dates.label(index[-likelihood.sample_size])} to {dates.label(index[-1])}"
    facts = [("Sample", f"{span}, {likelihood.sample_size:,} observations for every model")]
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
    warnings: list[str],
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
    likelihood: Likelihood, table: pd.DataFrame, count: int, warnings: list[str]
) -> SummaryContent:
    rows = [[name, *map(number, values)] for name, *values in table.itertuples()]
    header = ["", "estimate", "median", "std. error", "2.5%", "97.5%"]
    title = f"Parametric bootstrap of the {likelihood.spec.name} model of {_subject(likelihood)}"
    return SummaryContent(
        title, [("Replicates", f"{count:,}")], [TextTable("", header, rows)], warnings
    )


def summarise_backtest(
    spec: Spec,
    windows: str,
    level: float,
    table: pd.DataFrame,
    gains: pd.DataFrame,
    warnings: list[str],
) -> SummaryContent:
    names, tables = {"mixture": spec.name, "linear": linear_name(spec)}, []
    gain = {
        (horizon, variable, score): with_error(value, error)
        for horizon, variable, score, value, error in gains.itertuples(index=False)
    }
    for variable, of_series in table.groupby(VARIABLE, sort=False):
        rows = []
        for horizon, pair in of_series.groupby(HORIZON):
            for row in pair.to_dict("records"):
                scores = [number(row[score]) for score in ("log_score", "crps", "rmse")]
                counts = [fixed(row["coverage"], 3), fixed(row["forecasts"], 0)]
                rows.append([f"{horizon} ahead, {names[row['model']]}", *scores, *counts])
            cells = [gain[horizon, variable, score] for score in ("log_score", "crps")]
            rows.append([f"{horizon} ahead, gain", *cells, "", "", ""])
        header = ["", "log score", "CRPS", "RMSE", f"in {100 * level:g}% interval", "forecasts"]
        tables.append(TextTable(str(variable), header, rows))
    if spec.d > 1:
        first = table[table[VARIABLE] == table[VARIABLE].iloc[0]]
        rows = [
            [
                f"{horizon} ahead",
                *map(number, pair["joint_log_score"]),
                gain[horizon, pair[VARIABLE].iloc[0], "joint_log_score"],
            ]
            for horizon, pair in first.groupby(HORIZON)
        ]
        tables.append(TextTable("Joint log score", ["", *names.values(), "gain"], rows))
    facts = [
        ("Windows", windows),
        ("Gain", "positive where the mixture is the better, with its standard error"),
    ]
    return SummaryContent(
        f"Backtest of {spec.name} against {names['linear']}", facts, tables, warnings
    )
