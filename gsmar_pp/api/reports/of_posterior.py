"""What the report of a posterior says."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gsmar_pp.api.reports.common import DYNAMICS, Part, Settings, write_report
from gsmar_pp.data.dates import sample_span
from gsmar_pp.display.page import Block, picture
from gsmar_pp.display.summary import Table

if TYPE_CHECKING:
    from gsmar_pp.api.posterior import Posterior

_MOST_TRACES = 18


def _regimes(posterior: Posterior, settings: Settings) -> Iterator[Block]:
    yield "A mixing weight is the probability of a regime at a date, given the dates before it."
    yield picture(posterior.plot)
    if posterior._likelihood.spec.regimes > 1:
        yield "With the date's own value too, and the uncertainty about the parameters:"
        yield picture(posterior.regime_probabilities.plot)


def _estimates(posterior: Posterior, settings: Settings) -> Iterator[Block]:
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


def _chains(posterior: Posterior, settings: Settings) -> Iterator[Block]:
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


def _checks(posterior: Posterior, settings: Settings) -> Iterator[Block]:
    from gsmar_pp.bayes.compat import loo_figures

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
    parts: dict[str, Part] = {
        "Regimes over time": _regimes,
        "Estimates": _estimates,
    }
    parts |= {"Convergence": _chains, "Diagnostics": _checks, **DYNAMICS}
    return write_report(posterior, facts, posterior.warnings, parts, *arguments)
