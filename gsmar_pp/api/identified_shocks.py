"""What `identify` returns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import number_between
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Caveat
from gsmar_pp._util.dims import PATH, REGIME, SHOCK, TIME, VARIABLE, axis
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import percentages
from gsmar_pp.core.observed import Observed
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data.labelled import dataset, labelled
from gsmar_pp.data.sample import Sample
from gsmar_pp.display.identification_tables import summarise_identification
from gsmar_pp.display.summary import Summary, SummaryContent
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.processes import LabelledProcess, ProcessDraws
from gsmar_pp.schemes.scheme import Identified, Identifier, Scheme, identifier_for

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


class IdentifiedShocks(Scheme):
    """The shocks that a scheme found in a model, with the scheme's diagnostics.

    It prints as tables. It also serves as `identification=`, where it stands for its scheme and seed.
    `impact` and `shocks` are those of the estimate. For a posterior, and under `Signs`, they are the
    medians of the `draws`. A diagnostic that its scheme does not have is None.
    """

    def __init__(
        self,
        scheme: str | Scheme | None,
        identifier: Identifier,
        parameters: tuple[Regimes, ProcessDraws | None],
        identified: Identified,
        seed: int,
    ) -> None:
        self._scheme = scheme
        self._names = identifier.shocks
        self._method = identifier.method
        self._parameters = parameters
        self._identified = identified
        self._seed = seed
        self._findings = identified.findings()

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def _identifier(self, process: LabelledProcess) -> Identifier:
        own = identifier_for(self._scheme, process)
        known = replace(self._identified, warnings=())  # `identify` gave them
        return _Remembered(own.shocks, own.method, own, self._seed, self._parameters, known)

    @property
    def seed(self) -> int:
        """The seed that repeats the rotations."""
        return self._seed

    @property
    def warnings(self) -> list[Caveat]:
        """The texts of the scheme's warnings, each with its `code`."""
        return list(self._findings.warnings)

    @property
    def impact(self) -> xr.DataArray:
        """The instant effect of one standard deviation within each regime: (regime, variable, shock)."""
        if self._has_estimate:
            return labelled(self._identified.process.identification.columns, self._impact_coords)
        return labelled(np.median(self._impact_draws, axis=0), self._impact_coords)

    @property
    def shocks(self) -> pd.DataFrame:
        """The expected shocks at each date, in standard deviations, as in `structural_shocks`."""
        dates = self._dates
        if self._has_estimate:
            values = _shocks_by_date(self._identified.process, self._sample)
        else:
            values = np.median(self._shock_draws, axis=0)
        return pd.DataFrame(values, dates, axis(SHOCK, self._names.labels))

    @property
    def draws(self) -> xr.Dataset:
        """`impact` and `shocks` along `path`, for up to 1,000 draws of the parameters or rotations."""
        paths = {PATH: range(len(self._impact_draws))}
        parts = {"impact": (self._impact_draws, paths | self._impact_coords)}
        if self._identified.process.sample is not None:
            coords = paths | {TIME: self._dates, SHOCK: self._names.labels}
            parts["shocks"] = (self._shock_draws, coords)
        return dataset(**parts)

    @property
    def first_stage(self) -> pd.DataFrame | None:
        """Of an instrument, by regime: `f`, `robust_f` (HC1), and the expected number of `dates`."""
        return self._finding("first_stage")

    @property
    def correlations(self) -> pd.Series | None:
        """Of an instrument with each shock of W, in a structural model."""
        return self._finding("correlations")

    @property
    def acceptance(self) -> pd.Series | None:
        """Each regime's share of the rotations that meet the signs, as a mean over any draws."""
        return self._finding("acceptance")

    @property
    def narrative_share(self) -> float | None:
        """Of the rotations that meet the signs in every regime, the share that meets the narrative."""
        return self._finding("narrative_share")

    @property
    def empty_share(self) -> float | None:
        """The share of the draws of the parameters that admit no rotation, and are left out."""
        return self._finding("empty_share")

    def summary(self, *, level: float = 0.9) -> Summary:
        """Tabulate the impacts in each regime, and the diagnostics.

        Parameters
        ----------
        level : float, default 0.9
            The share of any draws that lies within the bounds of an impact.

        Returns
        -------
        Summary
            It prints as text, shows as HTML in a notebook, and exports to LaTeX and CSV.
        """
        return Summary(self._content(level))

    def _content(self, level: float) -> SummaryContent:
        bounds = self._bounds(self._impact_draws, level)
        middle = "estimate" if self._has_estimate else "median"
        facts = list(self._findings.facts)
        if bounds is not None:
            facts.append(("Bounds", f"They hold {self._band_meaning(level)}."))
        findings = replace(self._findings, facts=facts)
        titles = self._names.titles
        return summarise_identification(self._title, titles, self.impact, middle, bounds, findings)

    def plot(self, *, level: float = 0.9) -> Figure:
        """Plot the shocks by date.

        Parameters
        ----------
        level : float, default 0.9
            The share of any draws within the band.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each shock.
        """
        from gsmar_pp.display.posterior_plots import plot_bands

        coords = {TIME: self._dates, SHOCK: self._names.titles}
        bounds = self._bounds(self._shock_draws, level)
        title, bands = self._title, []
        if bounds is not None:
            title += f"\nThe bands hold {self._band_meaning(level)}"
            bands = [labelled(bounds, {"bound": ["lower", "upper"], **coords})]
        excluded = self._sample.excluded[-len(self._dates) :]
        return plot_bands(labelled(self.shocks.to_numpy(), coords), bands, excluded, title, 0)

    @property
    def _title(self) -> str:
        noun = "Shock" if len(self._names.labels) == 1 else "Shocks"
        return f"{noun} identified by {self._method}"

    def _finding(self, name: str) -> Any:
        value = self._findings.values.get(name)
        return value.copy() if isinstance(value, pd.Series | pd.DataFrame) else value

    def _bounds(self, draws: Array, level: float) -> Array | None:
        tail = (1 - number_between("level", level, 0, 1)) / 2
        return np.quantile(draws, [tail, 1 - tail], axis=0) if len(draws) > 1 else None

    def _band_meaning(self, level: float) -> str:
        among = ["the draws of the parameters"] * (self._parameters[1] is not None)
        among += filter(None, [self._identified.randomness])
        return f"{percentages([level])} of {', with '.join(among)}"

    @property
    def _has_estimate(self) -> bool:
        draws = self._identified.draws
        return draws is None or draws.estimate is not None

    @property
    def _impact_coords(self) -> dict[str, Any]:
        process = self._identified.process
        regimes = range(process.regimes.count)
        return {REGIME: regimes, VARIABLE: process.variables, SHOCK: self._names.labels}

    @property
    def _sample(self) -> Sample:
        if (sample := self._identified.process.sample) is None:
            raise InputError("A Process has no data, and so no shocks by date.")
        return sample

    @property
    def _dates(self) -> pd.Index:
        return self._sample.frame.index[self._identified.process.regimes.p :]

    @cached_property
    def _impact_draws(self) -> Array:
        drawn = self._identified.processes()
        return np.array([process.bare().identification.columns for process in drawn])

    @cached_property
    def _shock_draws(self) -> Array:
        drawn = self._identified.processes()
        return np.array([_shocks_by_date(process.bare(), self._sample) for process in drawn])


def content_of(identified: IdentifiedShocks) -> SummaryContent:
    return identified._content(0.9)  # noqa: SLF001


def _shocks_by_date(process: LabelledProcess, sample: Sample) -> Array:
    """(date, shock), with NaN at the dates that the likelihood leaves out."""
    counted = sample.counted(process.regimes.p)
    observed = Observed.in_sample(process.regimes, sample, counted)
    found = process.identification.observed_shocks(observed)
    shocks = np.full((len(counted), found.shape[1]), np.nan)
    shocks[counted] = found
    return shocks


@dataclass(frozen=True, eq=False)
class _Remembered(Identifier):
    """A scheme with a seed of its own, and what it found for one model."""

    own: Identifier
    seed: int
    parameters: tuple[Regimes, ProcessDraws | None]
    known: Identified

    def identify(
        self, process: LabelledProcess, draws: ProcessDraws | None, run: Run
    ) -> Identified:
        if (
            process.regimes,
            draws,
        ) == self.parameters and process.sample is self.known.process.sample:
            return self.known
        return self.own.identify(process, draws, replace(run, seed=self.seed))
