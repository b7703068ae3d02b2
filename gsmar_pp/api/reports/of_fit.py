"""What the report of a fit says."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Protocol

import pandas as pd
from matplotlib.figure import Figure

from gsmar_pp._util.wording import join_words, shock_label
from gsmar_pp.api.reports.common import (
    MOST_SERIES_IN_GRID,
    HasDynamics,
    Part,
    Report,
    SimulationOptions,
    dynamics_parts,
)
from gsmar_pp.api.residual_tests import ResidualTests
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.display.cells import fixed
from gsmar_pp.display.estimates import summarise_estimate, summarise_residual_tests
from gsmar_pp.display.page import Block, picture
from gsmar_pp.display.summary import TextTable
from gsmar_pp.estimation import identification
from gsmar_pp.estimation.estimate import Estimate

_TEST_LAGS = (1, 3, 6)
_TEST_SAMPLE = 10_000
_TEST_LEVEL = 0.05
_MOST_MAXIMA = 8
_FINDINGS = {
    "normality": "the shape of the forecast distribution is not right",
    "autocorrelation": "some dependence in the level is left unexplained",
    "heteroskedasticity": "some changes in volatility are left unexplained",
}


class _Fit(HasDynamics, Protocol):
    """The methods of Results that the report calls."""

    def plot(self) -> Figure: ...
    def plot_density(self) -> Figure: ...
    def plot_residuals(self) -> Figure: ...
    def plot_correlations(self, lags: int, *, squared: bool = False) -> Figure: ...
    @property
    def residual_tests(self) -> Callable[..., ResidualTests]: ...


def fit_report(fit: _Fit, estimate: Estimate) -> Report:
    summary = summarise_estimate(estimate)
    uncertainty = "They leave out the uncertainty about the estimates."
    parts: dict[str, Part] = {
        "Regimes over time": lambda _: _regimes(fit),
        "Estimates": lambda _: _estimates(estimate, summary.tables),
        "Diagnostics": partial(_diagnostics, fit, estimate.likelihood),
        **dynamics_parts(fit, estimate.likelihood, uncertainty),
    }
    if len(estimate.maxima) > 1:
        parts["Other maxima"] = lambda _: _maxima(estimate)
    return Report(
        fit, estimate.likelihood, estimate.seed, list(summary.facts), estimate.all_warnings, parts
    )


def _regimes(fit: _Fit) -> Iterator[Block]:
    yield (
        "A mixing weight is the probability of a regime at a date, given the dates before it. It is "
        "high where the recent values are typical of that regime."
    )
    yield picture(fit.plot)
    yield picture(fit.plot_density)


def _estimates(estimate: Estimate, tables: Sequence[TextTable]) -> Iterator[Block]:
    yield (
        "A regime's weight is its share of all dates in the long run. Fewer degrees of freedom mean "
        "heavier tails, and a largest root near 1 means a persistent regime. Each column of a regime's "
        "table is the equation of one series."
    )
    yield from tables
    if not estimate.spec.structural or estimate.spec.d == 1:
        return
    yield "Only a shock that the constraints identify can be given an economic meaning."
    verdicts = identification.table(estimate.spec, estimate.regimes, estimate.lambda_p_values)
    for shock, identified, reason, close_to, p_value in verdicts.itertuples():
        verdict = "identified" if identified else "not identified"
        text = f"{shock_label(shock)} is {verdict} ({reason})."
        if close_to:
            others = join_words(map(shock_label, close_to))
            text += f" Its lambdas are close to those of {others} (p = {p_value:.2f})."
        yield text


def _diagnostics(fit: _Fit, likelihood: Likelihood, options: SimulationOptions) -> Iterator[Block]:
    likelihood.check_estimable()
    yield "If the model is right, its quantile residuals are independent and standard normal."
    yield picture(fit.plot_residuals)
    if likelihood.spec.d <= MOST_SERIES_IN_GRID:
        lags = min(12, likelihood.n_obs - 1)
        yield picture(partial(fit.plot_correlations, lags))
        yield picture(partial(fit.plot_correlations, lags, squared=True))
    n_sim = max(_TEST_SAMPLE, len(likelihood.frame))
    table = fit.residual_tests(_TEST_LAGS, n_sim=n_sim, **options.keywords).table
    yield (
        f"{_verdict(table)} The p-values are approximate, with covariances from {n_sim:,} "
        "simulated dates; a bootstrap calibrates them."
    )
    summary = summarise_residual_tests(table, n_sim)
    yield from summary.tables
    yield from summary.warnings


def _verdict(table: pd.DataFrame) -> str:
    made = table.dropna(subset="p_value")
    if made.empty:
        return "None of the tests could be computed."
    rejected = made["test"][made["p_value"] < _TEST_LEVEL]
    if rejected.empty:
        return f"None of the {len(made)} tests rejects the model at 5%."
    verb = "rejects" if len(rejected) == 1 else "reject"
    findings = join_words(_FINDINGS[test] for test in rejected.unique())
    return (
        f"At 5%, {len(rejected)} of the {len(made)} tests {verb} the model, which suggests that "
        f"{findings}."
    )


def _maxima(estimate: Estimate) -> Iterator[Block]:
    yield (
        "The likelihood has many maxima. Some are spikes, where a regime fits a few dates almost "
        "exactly, and some are far from the data; those are unsound, and a fit passes over them if it can. "
        f"These are the highest of the {len(estimate.maxima):,} found."
    )
    has_prior = estimate.likelihood.priors is not None
    rows = []
    for i, maximum in enumerate(estimate.maxima):
        if i < _MOST_MAXIMA or i == estimate.mode:
            name = f"{i} (reported)" if i == estimate.mode else str(i)
            verdict = maximum.reason or "sound"
            value = maximum.log_posterior if has_prior else maximum.loglik
            rows.append([name, fixed(value, 3), fixed(maximum.hits, 0), verdict])
    measure = "log posterior" if has_prior else "log-likelihood"
    yield TextTable("", ["maximum", measure, "hits", "verdict"], rows)
