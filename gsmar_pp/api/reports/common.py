"""What the reports of a fit and of a posterior share: the dynamics, and the writing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

from gsmar_pp._util.arguments import Seed, resolve_jobs, resolve_seed, whole_number
from gsmar_pp._util.caveats import Caveat, Code, collecting, warn, warn_all
from gsmar_pp._util.dims import PATH, SHOCK, VARIABLE
from gsmar_pp._util.errors import InputError, ignoring
from gsmar_pp._util.files import FilePath, writable, write_text
from gsmar_pp._util.progress import ProgressBar
from gsmar_pp.api.decomposition import Decomposition
from gsmar_pp.api.forecast import Forecast
from gsmar_pp.api.identified_shocks import IdentifiedShocks, content_of
from gsmar_pp.api.responses import Responses, VarianceShares
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.sample import Sample
from gsmar_pp.display.page import Block, Section, missing_glyphs, picture, render
from gsmar_pp.display.summary import TextTable

MOST_SERIES_IN_GRID = 6


@dataclass(frozen=True)
class SimulationOptions:
    """How the Monte Carlo parts of a report are run."""

    horizon: int
    exog: Any
    identified: IdentifiedShocks | None  # unless the shocks are the model's own
    seed: int
    jobs: int

    @property
    def keywords(self) -> dict[str, Any]:
        return {"seed": self.seed, "jobs": self.jobs, "progress": False}


# Gives the text, tables and pictures of one section.
Part = Callable[[SimulationOptions], Iterator[Block]]


class HasDynamics(Protocol):
    """The methods that both reports call. Naming the classes would make a circle of imports."""

    @property
    def forecast(self) -> Callable[..., Forecast]: ...
    @property
    def girf(self) -> Callable[..., Responses]: ...
    @property
    def gfevd(self) -> Callable[..., VarianceShares]: ...
    @property
    def identify(self) -> Callable[..., IdentifiedShocks]: ...
    @property
    def historical_decomposition(self) -> Callable[..., Decomposition]: ...


@dataclass(frozen=True)
class Report:
    """A report before its parts are computed."""

    results: HasDynamics
    likelihood: Likelihood
    estimation_seed: int | None
    facts: list[tuple[str, str]]
    warnings: list[Caveat]
    parts: dict[str, Part]  # by title

    def write(
        self,
        path: FilePath,
        horizon: int,
        exog: Any,
        identification: Any,
        seed: Seed,
        jobs: int | None,
        progress: bool,
    ) -> Path:
        file = writable("path", path)
        if seed is None:
            seed = self.estimation_seed or 0
        horizon, seed, jobs = (
            whole_number("horizon", horizon, 1),
            resolve_seed(seed),
            resolve_jobs(jobs),
        )
        identified = None
        if identification is not None:
            identified = self.results.identify(identification, seed=seed, progress=progress)
        options = SimulationOptions(horizon, exog, identified, seed, jobs)
        sections: list[Section] = []
        with (
            ProgressBar("Writing the report", progress) as bar,
            ignoring(Warning, message="Glyph .* missing|.*does not support"),
        ):
            for title, part in self.parts.items():
                bar.update(len(sections), len(self.parts), title)
                sections.append(_section(title, part(options), self.warnings))
        sections = [section for section in sections if section.blocks]
        variables = self.likelihood.variables
        if lacking := missing_glyphs("".join(variables)):
            warn(
                Code.MISSING_GLYPHS,
                f"The figures' font lacks {lacking}. Rename the series, or set Matplotlib's font.family.",
            )
        title = f"{self.likelihood.spec.name} model of {', '.join(variables)}"
        page = render(title, self.facts, self.warnings, sections, self._footer(options.seed))
        return write_text(file, page)

    def _footer(self, seed: int) -> str:
        sentences = [f"Made by gsmar_pp {import_module('gsmar_pp').__version__}."]
        if self.estimation_seed is not None:
            sentences.append(f"The estimation had the seed {self.estimation_seed}.")
        sentences.append(f"The simulations here have the seed {seed}.")
        return " ".join(sentences)


def _section(title: str, blocks: Iterator[Block], at_top: list[Caveat]) -> Section:
    """A part that this model cannot have says why, and does not cost the user the rest.

    It begins with its own warnings, unless the top of the page has one of the same cause.
    """
    kept: list[Block] = []
    with collecting() as warnings:
        try:
            kept.extend(blocks)
        except InputError as error:
            kept.append(f"The rest of this part could not be computed. {error}")
    known = {warning.cause for warning in at_top}
    news = [f"Warning: {one}" for one in dict.fromkeys(warnings) if one.cause not in known]
    return Section(title, [*news, *kept])


def dynamics_parts(
    results: HasDynamics, likelihood: Likelihood, uncertainty: str
) -> dict[str, Part]:
    """`uncertainty` is a sentence on whether the bands include that of the parameters."""
    parts: dict[str, Part] = {
        "Forecasts": partial(_forecasts, results, likelihood.sample, uncertainty),
        "Identification": _identification,
        "Impulse responses": partial(_responses, results, likelihood.spec, uncertainty),
    }
    if likelihood.spec.d > 1:  # the one shock of one series explains all of it
        parts["Historical decomposition"] = partial(_decomposition, results)
    return parts


def _forecasts(
    results: HasDynamics, sample: Sample, uncertainty: str, options: SimulationOptions
) -> Iterator[Block]:
    forecast = results.forecast(options.horizon, exog=options.exog, **options.keywords)
    yield f"The bands are from {forecast.draws.sizes[PATH]:,} simulated paths. {uncertainty}"
    yield from _fan_and_tables(forecast)
    if sample.levels is not None:
        yield "The same paths in levels, which are the units of the data before their transform:"
        yield from _fan_and_tables(forecast.levels())


def _fan_and_tables(forecast: Forecast) -> Iterator[Block]:
    yield picture(forecast.plot)
    frame = forecast.to_frame().rename(columns={"lower": "5%", "upper": "95%"})
    for variable in forecast.draws.indexes[VARIABLE]:
        yield TextTable.of(variable, frame.xs(variable, level=VARIABLE).rename_axis(None))


def _identification(options: SimulationOptions) -> Iterator[Block]:
    if (identified := options.identified) is None:
        return
    warn_all(identified.warnings)
    content = content_of(identified)
    facts = (f"{name}: {text.removesuffix('.')}." for name, text in content.facts)
    yield " ".join([f"{content.title}.", *facts])
    yield from content.tables
    yield picture(identified.plot)


def _responses(
    results: HasDynamics, spec: Spec, uncertainty: str, options: SimulationOptions
) -> Iterator[Block]:
    horizon = 2 * options.horizon
    identified = options.identified
    count = spec.d if identified is None else identified.impact.sizes[SHOCK]
    shocks = range(min(count, MOST_SERIES_IN_GRID))
    if identified is not None:
        identification = "The shocks are those of the section above."
    elif spec.d == 1:
        identification = ""
    elif spec.structural:
        identification = "The shocks are those of the structural model."
    else:
        identification = (
            "The shocks are identified by the order of the series: shock 0 moves all of them at "
            "once, and each later one leaves the series before it unmoved at first."
        )
    yield (
        f"The expected response to a shock of one standard deviation. {identification} The draws "
        "follow 250 typical histories, so the bands show how much the response depends on the "
        f"history. The line is their mean, unless the figure says otherwise. {uncertainty}"
    )
    if len(shocks) < count:
        yield f"The first {len(shocks)} of the {count} shocks are shown."
    keywords = options.keywords | {"identification": identified}
    yield picture(results.girf(horizon, shocks=shocks, **keywords).plot)
    if 1 < spec.d <= MOST_SERIES_IN_GRID:
        yield picture(results.gfevd(horizon, **keywords).plot)


def _decomposition(results: HasDynamics, options: SimulationOptions) -> Iterator[Block]:
    yield (
        "Each bar is the part of a date's value that is due to one shock, at that date and all earlier "
        "ones. The parts add up to the solid line, which is the data less their dashed baseline: the "
        "path that the series would have had without shocks, in the same regimes."
    )
    yield picture(results.historical_decomposition(identification=options.identified).plot)
