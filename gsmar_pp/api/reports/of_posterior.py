"""What the report of a posterior says."""

from collections.abc import Iterator
from functools import partial
from typing import Protocol

import pandas as pd
from matplotlib.figure import Figure

from gsmar_pp._util.errors import ignoring
from gsmar_pp.api.draws import Bands
from gsmar_pp.api.reports.common import HasDynamics, Part, Report, dynamics_parts
from gsmar_pp.bayes.compat import loo_figures
from gsmar_pp.bayes.posterior_sample import PosteriorSample
from gsmar_pp.core.priors.settings import describe_priors
from gsmar_pp.display.estimates import sample_facts
from gsmar_pp.display.page import Block, picture
from gsmar_pp.display.posterior_plots import plot_loo_pit
from gsmar_pp.display.summary import TextTable

_MOST_TRACES = 18
_COLUMN_TITLES = {
    "lower": "5%",
    "upper": "95%",
    "ess_bulk": "bulk ESS",
    "ess_tail": "tail ESS",
    "r_hat": "R-hat",
}


class _Posterior(HasDynamics, Protocol):
    """The members of a Posterior that the report uses."""

    @property
    def regime_probabilities(self) -> Bands: ...
    @property
    def quantile_residuals(self) -> Bands: ...
    def summary(self) -> pd.DataFrame: ...
    def loo_pit(self) -> pd.DataFrame: ...
    def plot(self) -> Figure: ...
    def plot_trace(self, params: list[str]) -> Figure: ...
    def plot_rank(self, params: list[str]) -> Figure: ...
    def plot_predictive(self) -> Figure: ...


def posterior_report(posterior: _Posterior, sample: PosteriorSample) -> Report:
    likelihood = sample.likelihood
    chains, draws, size = sample.chains.params.shape
    facts = [
        *sample_facts(likelihood.sample),
        ("Posterior", f"{chains} chains of {draws:,} draws by NUTS, of {size} parameters"),
        ("Prior", describe_priors(sample.priors)),
    ]
    if sample.is_moved:
        facts.append(("Draws", "sampled on other data, and put to these by with_data"))
    uncertainty = "They include the uncertainty about the parameters."
    parts: dict[str, Part] = {
        "Regimes over time": lambda _: _regimes(posterior, sample),
        "Estimates": lambda _: _estimates(posterior, sample),
        "Convergence": lambda _: _convergence(posterior, sample),
        "Diagnostics": lambda _: _diagnostics(posterior, sample),
        **dynamics_parts(posterior, likelihood, uncertainty),
    }
    doubts = dict.fromkeys([*sample.chains.warnings, *sample.draws.covariance_warnings])
    return Report(posterior, likelihood, sample.seed, facts, list(doubts), parts)


def _regimes(posterior: _Posterior, sample: PosteriorSample) -> Iterator[Block]:
    yield "A mixing weight is the probability of a regime at a date, given the dates before it."
    yield picture(posterior.plot)
    if sample.likelihood.spec.regimes > 1:
        yield "With the date's own value too, and the uncertainty about the parameters:"
        yield picture(posterior.regime_probabilities.plot)


def _estimates(posterior: _Posterior, sample: PosteriorSample) -> Iterator[Block]:
    yield (
        "Names read kind[regime, lag, equation, lagged series]. R-hat and the effective sample sizes "
        "(ESS) are ArviZ's: R-hat should be at most 1.01, and an ESS at least 400."
    )
    summary = posterior.summary().rename(columns=_COLUMN_TITLES)
    yield TextTable.of("", summary, {"bulk ESS": 0, "tail ESS": 0, "R-hat": 3})
    yield "The posterior's separate modes, and the probability of each:"
    yield TextTable.of("", sample.chains.modes.rename(columns=lambda name: name.replace("_", " ")))


def _convergence(posterior: _Posterior, sample: PosteriorSample) -> Iterator[Block]:
    summary = posterior.summary()
    slowest = summary["ess_bulk"].nsmallest(_MOST_TRACES).index
    text = (
        f"The largest R-hat is {summary['r_hat'].max():.3f}, the least bulk ESS is "
        f"{summary['ess_bulk'].min():,.0f}, and {sample.chains.divergent:.2%} of the transitions "
        "diverged."
    )
    if len(slowest) < len(summary):
        text += f" The plots show the {len(slowest)} parameters that mix most slowly."
    yield text
    shown = [name for name in summary.index if name in slowest]
    yield picture(partial(posterior.plot_trace, shown))
    yield picture(partial(posterior.plot_rank, shown))


def _diagnostics(posterior: _Posterior, sample: PosteriorSample) -> Iterator[Block]:
    yield "If the model is right, the data look like its one-step draws, and the residuals standard normal."
    yield picture(posterior.plot_predictive)
    yield picture(posterior.quantile_residuals.plot)
    with ignoring(UserWarning):  # ArviZ warns of large Pareto shapes, which the page reports
        elpd, error, effective, n_unreliable = loo_figures(sample.loo())
    if n_unreliable:
        reliability = f"It is unreliable at {n_unreliable} of the dates."
    else:
        reliability = "It is reliable at every date."
    yield (
        f"ArviZ's leave-one-out log score (elpd) is {elpd:.1f}, with a standard error of {error:.1f} and "
        f"{effective:.1f} effective parameters. {reliability}"
    )
    yield (
        "A probability integral transform (PIT) is the probability of a lower value, under a posterior "
        "without that date. If the model is right, the bars are level. High ends mean forecasts that are "
        "too narrow, and a high middle ones that are too wide."
    )
    yield picture(partial(plot_loo_pit, posterior.loo_pit()))
