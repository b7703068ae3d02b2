"""What the report of a fit says."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from gsmar_pp._util.wording import join_words
from gsmar_pp.api.reports.common import DYNAMICS, MOST_SERIES_IN_GRID, Part, Settings, write_report
from gsmar_pp.display.cells import fixed
from gsmar_pp.display.page import Block, picture
from gsmar_pp.display.style import shock_label
from gsmar_pp.display.summary import Table

if TYPE_CHECKING:
    from gsmar_pp.api.results import Results

_TEST_LAGS, _TEST_SAMPLE, _TEST_LEVEL = (1, 3, 6), 10_000, 0.05
_MOST_MAXIMA = 8
_FINDINGS = {
    "normality": "the shape of the forecast distribution is not right",
    "autocorrelation": "some dependence in the level is left unexplained",
    "heteroskedasticity": "some changes in volatility are left unexplained",
}


def _regimes(fit: Results, settings: Settings) -> Iterator[Block]:
    yield (
        "A mixing weight is the probability of a regime at a date, given the dates before it. It is "
        "high where the recent values are typical of that regime."
    )
    yield picture(fit.plot)
    yield picture(fit.plot_density)


def _estimates(fit: Results, settings: Settings) -> Iterator[Block]:
    yield (
        "A regime's weight is its share of all dates in the long run. Fewer degrees of freedom mean "
        "heavier tails, and a largest root near 1 means a persistent regime. Each column of a regime's "
        "table is the equation of one series."
    )
    yield from fit.summary()._tables
    if fit._likelihood.spec.structural and fit._likelihood.spec.d > 1:
        yield "Only a shock that the constraints identify can be given an economic meaning."
        for shock, identified, reason, close_to in fit.identification.itertuples():
            doubt = f" Its lambdas are close to those of {join_words(map(shock_label, close_to))}."
            yield (
                f"{shock_label(shock)} is {'identified' if identified else 'not identified'} "
                f"({reason}).{doubt if close_to else ''}"
            )


def _verdict(table: pd.DataFrame) -> str:
    made = table.dropna(subset="p_value")
    if made.empty:
        return "None of the tests could be computed."
    rejected = made["test"][made["p_value"] < _TEST_LEVEL]
    if rejected.empty:
        return f"None of the {len(made)} tests rejects the model at 5%."
    return (
        f"At 5%, {len(rejected)} of the {len(made)} tests {'rejects' if len(rejected) == 1 else 'reject'} "
        f"the model, which suggests that {join_words(_FINDINGS[test] for test in rejected.unique())}."
    )


def _diagnostics(fit: Results, settings: Settings) -> Iterator[Block]:
    fit.model._check_rows_to_fit()
    yield "If the model is right, its quantile residuals are independent and standard normal."
    yield picture(fit.plot_residuals)
    likelihood = fit._likelihood
    if likelihood.spec.d <= MOST_SERIES_IN_GRID:
        lags = min(12, likelihood.n_obs - 1)
        yield picture(partial(fit.plot_correlations, lags))
        yield picture(partial(fit.plot_correlations, lags, squared=True))
    n_sim = max(_TEST_SAMPLE, len(likelihood.frame))
    tests = fit.residual_tests(_TEST_LAGS, n_sim=n_sim, seed=settings.seed, progress=False)
    yield (
        f"{_verdict(tests.table)} The p-values are approximate, with covariances from {n_sim:,} "
        "simulated dates; a bootstrap calibrates them."
    )
    yield from tests.summary()._tables
    yield from tests.summary()._warnings


def _maxima(fit: Results, settings: Settings) -> Iterator[Block]:
    modes = fit.modes
    yield (
        "The likelihood has many maxima. Some are spikes, where a regime fits a few dates almost "
        f"exactly; those are unsound, and a fit passes over them if it can. "
        f"These are the highest of the {len(modes):,} found."
    )
    shown = modes[(modes.index < _MOST_MAXIMA) | (modes.index == fit._mode)]
    rows = [
        [
            f"{i} (reported)" if i == fit._mode else str(i),
            fixed(loglik, 3),
            fixed(hits, 0),
            reason or "sound",
        ]
        for i, loglik, hits, _, reason in shown.itertuples()
    ]
    yield Table("", ["maximum", "log-likelihood", "hits", "verdict"], rows)


def report_fit(fit: Results, *arguments: Any) -> Path:
    summary = fit.summary()
    parts: dict[str, Part] = {"Regimes over time": _regimes, "Estimates": _estimates}
    parts |= {"Diagnostics": _diagnostics, **DYNAMICS}
    parts |= {"Other maxima": _maxima} if len(fit._maxima) > 1 else {}
    return write_report(fit, list(summary._facts), list(summary._warnings), parts, *arguments)
