"""What the report of a fit or of a posterior says."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from .core.arguments import Seed, listed, resolve_jobs, resolve_seed, whole_number
from .core.dates import sample_span
from .core.dims import VARIABLE
from .core.errors import FitWarning, InputError, warn
from .core.files import FilePath, writable, write_text
from .display.cells import fixed
from .display.page import Block, Section, missing_glyphs, picture, render
from .display.progress import ProgressBar
from .display.style import shock_label
from .display.summary import Table

if TYPE_CHECKING:
    from .posterior import Posterior
    from .results import Results

_TEST_LAGS, _TEST_SAMPLE, _TEST_LEVEL = (1, 3, 6), 10_000, 0.05
_MOST_SERIES_IN_GRID, _MOST_MAXIMA, _MOST_TRACES = 6, 8, 18
_FINDINGS = {
    "normality": "the shape of the forecast distribution is not right",
    "autocorrelation": "some dependence in the level is left unexplained",
    "heteroskedasticity": "some changes in volatility are left unexplained",
}


@dataclass(frozen=True)
class _Settings:
    horizon: int
    seed: int
    jobs: int

    @property
    def run(self) -> dict[str, Any]:
        return {"seed": self.seed, "jobs": self.jobs, "progress": False}


def _regimes(fit: Results, settings: _Settings) -> Iterator[Block]:
    yield (
        "A mixing weight is the probability of a regime at a date, given the dates before it. It is "
        "high where the recent values are typical of that regime."
    )
    yield picture(fit.plot)
    yield picture(fit.plot_density)


def _estimates(fit: Results, settings: _Settings) -> Iterator[Block]:
    yield (
        "A regime's weight is its share of all dates in the long run. Fewer degrees of freedom mean "
        "heavier tails, and a largest root near 1 means a persistent regime. Each column of a regime's "
        "table is the equation of one series."
    )
    yield from fit.summary()._tables
    if fit._likelihood.spec.structural and fit._likelihood.spec.d > 1:
        yield "Only a shock that the constraints identify can be given an economic meaning."
        for shock, identified, reason, close_to in fit.identification.itertuples():
            doubt = f" Its lambdas are close to those of {listed(map(shock_label, close_to))}."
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
        f"the model, which suggests that {listed(_FINDINGS[test] for test in rejected.unique())}."
    )


def _diagnostics(fit: Results, settings: _Settings) -> Iterator[Block]:
    fit.model._check_rows_to_fit()
    yield "If the model is right, its quantile residuals are independent and standard normal."
    yield picture(fit.plot_residuals)
    likelihood = fit._likelihood
    if likelihood.spec.d <= _MOST_SERIES_IN_GRID:
        lags = min(12, likelihood.dates - 1)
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


def _uncertainty(results: Results | Posterior) -> str:
    if results._is_uncertain:
        return "They include the uncertainty about the parameters."
    return "They leave out the uncertainty about the estimates."


def _forecasts(results: Results | Posterior, settings: _Settings) -> Iterator[Block]:
    forecast = results.forecast(settings.horizon, **settings.run)
    yield f"The bands are from {forecast.draws.sizes['path']:,} simulated paths. {_uncertainty(results)}"
    yield picture(forecast.plot)
    frame = forecast.to_frame().rename(columns={"lower": "5%", "upper": "95%"})
    for variable in results._likelihood.variables:
        yield Table.of(variable, frame.xs(variable, level=VARIABLE).rename_axis(None))


def _responses(results: Results | Posterior, settings: _Settings) -> Iterator[Block]:
    spec, horizon = results._likelihood.spec, 2 * settings.horizon
    shocks = range(min(spec.d, _MOST_SERIES_IN_GRID))
    identified = (
        "The shocks are those of the structural model."
        if spec.structural
        else "The shocks are identified by the order of the series: shock 0 moves all of them at "
        "once, and each later one leaves the series before it unmoved at first."
    )
    yield (
        "The expected response to a shock of one standard deviation. "
        f"{identified if spec.d > 1 else ''} The line is the mean over 250 typical histories, and the "
        f"bands show how much the response depends on the history. {_uncertainty(results)}"
    )
    if len(shocks) < spec.d:
        yield f"The first {len(shocks)} of the {spec.d} shocks are shown."
    yield picture(results.girf(horizon, shocks=shocks, **settings.run).plot)
    if 1 < spec.d == len(shocks):
        yield picture(results.gfevd(horizon, **settings.run).plot)


def _maxima(fit: Results, settings: _Settings) -> Iterator[Block]:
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


def _posterior_regimes(posterior: Posterior, settings: _Settings) -> Iterator[Block]:
    yield "A mixing weight is the probability of a regime at a date, given the dates before it."
    yield picture(posterior.plot)
    if posterior._likelihood.spec.regimes > 1:
        yield "With the date's own value too, and the uncertainty about the parameters:"
        yield picture(posterior.regime_probabilities.plot)


def _posterior_estimates(posterior: Posterior, settings: _Settings) -> Iterator[Block]:
    yield (
        "Names read kind[regime, lag, equation, lagged series]. R-hat and the effective sample sizes "
        "(ESS) are ArviZ's: R-hat should be at most 1.01, and an ESS at least 400."
    )
    summary = posterior.summary()
    names = {
        "lower": "5%",
        "upper": "95%",
        "ess_bulk": "bulk ESS",
        "ess_tail": "tail ESS",
        "r_hat": "R-hat",
    }
    yield Table.of("", summary.rename(columns=names), {"bulk ESS": 0, "tail ESS": 0, "R-hat": 3})
    yield "The posterior's separate modes, and the probability of each:"
    yield Table.of("", posterior.modes.rename(columns=lambda name: name.replace("_", " ")))


def _chains(posterior: Posterior, settings: _Settings) -> Iterator[Block]:
    summary = posterior.summary()
    slowest = summary["ess_bulk"].nsmallest(_MOST_TRACES).index
    yield (
        f"The largest R-hat is {summary['r_hat'].max():.3f}, the least bulk ESS is "
        f"{summary['ess_bulk'].min():,.0f}, and {posterior._chains.divergent:.2%} of the transitions "
        "diverged."
        + f" The plots show the {len(slowest)} parameters that mix most slowly."
        * (len(slowest) < len(summary))
    )
    shown = [name for name in summary.index if name in slowest]
    yield picture(partial(posterior.plot_trace, shown))
    yield picture(partial(posterior.plot_rank, shown))


def _posterior_checks(posterior: Posterior, settings: _Settings) -> Iterator[Block]:
    from .bayes.compat import loo_figures

    yield "If the model is right, the data look like its one-step draws, and the residuals standard normal."
    yield picture(posterior.plot_predictive)
    yield picture(posterior.quantile_residuals.plot)
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", UserWarning
        )  # of large Pareto shapes, which the page reports
        elpd, error, effective, doubtful = loo_figures(posterior.loo())
    yield (
        f"ArviZ's leave-one-out log score (elpd) is {elpd:.1f}, with a standard error of {error:.1f} and "
        f"{effective:.1f} effective parameters. "
        + (
            f"It is unreliable at {doubtful} of the dates."
            if doubtful
            else "It is reliable at every date."
        )
    )


_Part = Callable[[Any, _Settings], Iterator[Block]]
_DYNAMICS: dict[str, _Part] = {"Forecasts": _forecasts, "Impulse responses": _responses}


def _section(title: str, blocks: Iterator[Block]) -> Section:
    """A part that this model cannot have says why, and does not cost the user the rest."""
    kept: list[Block] = []
    try:
        kept.extend(blocks)
    except InputError as error:
        kept.append(f"The rest of this part could not be computed. {error}")
    return Section(title, kept)


def _write(
    results: Results | Posterior,
    facts: list[tuple[str, str]],
    notes: list[str],
    parts: dict[str, _Part],
    path: FilePath,
    horizon: int,
    seed: Seed,
    jobs: int | None,
    progress: bool,
) -> Path:
    file, likelihood, sections = writable("path", path), results._likelihood, list[Section]()
    seed = resolve_seed((results.seed or 0) if seed is None else seed)
    settings = _Settings(whole_number("horizon", horizon, 1), seed, resolve_jobs(jobs))
    with ProgressBar("Writing the report", progress) as bar, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|.*does not support")
        warnings.simplefilter("ignore", FitWarning)  # the page has them
        for title, part in parts.items():
            bar.update(len(sections), len(parts), title)
            sections.append(_section(title, part(results, settings)))
    if lacking := missing_glyphs("".join(likelihood.variables)):
        warn(
            f"The figures' font lacks {lacking}. Rename the series, or set Matplotlib's font.family."
        )
    version = import_module(__package__).__version__
    origin = "" if results.seed is None else f" The estimation had the seed {results.seed}."
    footer = f"Made by gsmar_pp {version}.{origin} The simulations here have the seed {seed}."
    title = f"{likelihood.spec.name} model of {', '.join(likelihood.variables)}"
    return write_text(file, render(title, facts, notes, sections, footer))


def report_fit(fit: Results, *arguments: Any) -> Path:
    summary = fit.summary()
    parts: dict[str, _Part] = {"Regimes over time": _regimes, "Estimates": _estimates}
    parts |= {"Diagnostics": _diagnostics, **_DYNAMICS}
    parts |= {"Other maxima": _maxima} if len(fit._maxima) > 1 else {}
    return _write(fit, list(summary._facts), list(summary._warnings), parts, *arguments)


def report_posterior(posterior: Posterior, *arguments: Any) -> Path:
    chains, draws, size = posterior._chains.params.shape
    changed = {
        name: getattr(value, "tolist", lambda value=value: value)()
        for name, value in vars(posterior.priors).items()
        if value is not None
        and (hasattr(value, "shape") or value != getattr(type(posterior.priors), name))
    }
    facts = [
        ("Sample", sample_span(posterior._likelihood.frame.index)),
        ("Posterior", f"{chains} chains of {draws:,} draws by NUTS, of {size} parameters"),
        (
            "Prior",
            "the default" + "".join(f", {name} = {value}" for name, value in changed.items()),
        ),
    ]
    parts: dict[str, _Part] = {
        "Regimes over time": _posterior_regimes,
        "Estimates": _posterior_estimates,
    }
    parts |= {"Convergence": _chains, "Diagnostics": _posterior_checks, **_DYNAMICS}
    return _write(posterior, facts, posterior.warnings, parts, *arguments)
