"""What the reports of a fit and of a posterior share: the dynamics, and the writing."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gsmar_pp._util.arguments import Seed, resolve_jobs, resolve_seed, whole_number
from gsmar_pp._util.dims import VARIABLE
from gsmar_pp._util.errors import FitWarning, InputError, warn
from gsmar_pp._util.files import FilePath, writable, write_text
from gsmar_pp._util.progress import ProgressBar
from gsmar_pp.display.page import Block, Section, missing_glyphs, picture, render
from gsmar_pp.display.summary import Table

if TYPE_CHECKING:
    from gsmar_pp.api.posterior import Posterior
    from gsmar_pp.api.results import Results

MOST_SERIES_IN_GRID = 6


@dataclass(frozen=True)
class Settings:
    horizon: int
    seed: int
    jobs: int

    @property
    def run(self) -> dict[str, Any]:
        return {"seed": self.seed, "jobs": self.jobs, "progress": False}


def _uncertainty(results: Results | Posterior) -> str:
    if results._is_uncertain:
        return "They include the uncertainty about the parameters."
    return "They leave out the uncertainty about the estimates."


def _forecasts(results: Results | Posterior, settings: Settings) -> Iterator[Block]:
    forecast = results.forecast(settings.horizon, **settings.run)
    yield f"The bands are from {forecast.draws.sizes['path']:,} simulated paths. {_uncertainty(results)}"
    yield picture(forecast.plot)
    frame = forecast.to_frame().rename(columns={"lower": "5%", "upper": "95%"})
    for variable in results._likelihood.variables:
        yield Table.of(variable, frame.xs(variable, level=VARIABLE).rename_axis(None))


def _responses(results: Results | Posterior, settings: Settings) -> Iterator[Block]:
    spec, horizon = results._likelihood.spec, 2 * settings.horizon
    shocks = range(min(spec.d, MOST_SERIES_IN_GRID))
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


Part = Callable[[Any, Settings], Iterator[Block]]
DYNAMICS: dict[str, Part] = {"Forecasts": _forecasts, "Impulse responses": _responses}


def _section(title: str, blocks: Iterator[Block]) -> Section:
    """A part that this model cannot have says why, and does not cost the user the rest."""
    kept: list[Block] = []
    try:
        kept.extend(blocks)
    except InputError as error:
        kept.append(f"The rest of this part could not be computed. {error}")
    return Section(title, kept)


def write_report(
    results: Results | Posterior,
    facts: list[tuple[str, str]],
    notes: list[str],
    parts: dict[str, Part],
    path: FilePath,
    horizon: int,
    seed: Seed,
    jobs: int | None,
    progress: bool,
) -> Path:
    file, likelihood, sections = writable("path", path), results._likelihood, list[Section]()
    seed = resolve_seed((results.seed or 0) if seed is None else seed)
    settings = Settings(whole_number("horizon", horizon, 1), seed, resolve_jobs(jobs))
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
    version = import_module("gsmar_pp").__version__
    origin = "" if results.seed is None else f" The estimation had the seed {results.seed}."
    footer = f"Made by gsmar_pp {version}.{origin} The simulations here have the seed {seed}."
    title = f"{likelihood.spec.name} model of {', '.join(likelihood.variables)}"
    return write_text(file, render(title, facts, notes, sections, footer))
