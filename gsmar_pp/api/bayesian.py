"""The Bayesian methods of a model. PyMC and ArviZ load when one is first called."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from gsmar_pp._util.arguments import Seed, number_between, resolve_jobs, resolve_seed, whole_number
from gsmar_pp._util.errors import InputError, warn
from gsmar_pp._util.memory import check_memory
from gsmar_pp._util.progress import has_audience
from gsmar_pp._util.workers import Workers
from gsmar_pp.api.montecarlo import running
from gsmar_pp.api.posterior import Posterior
from gsmar_pp.api.results import Results
from gsmar_pp.core.priors import Priors
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.estimation import screening

if TYPE_CHECKING:
    import pymc as pm

    from gsmar_pp.api.model import GSMAR
    from gsmar_pp.bayes.coordinates import Coordinates


def _checked(priors: Any) -> Priors:
    if priors is not None and not isinstance(priors, Priors):
        hint = ' Only fit_map takes "flat": the likelihood is unbounded, so that posterior is improper.'
        raise InputError(
            f"priors must be a gs.Priors, not {priors!r}.{hint if isinstance(priors, str) else ''}"
        )
    return priors or Priors()


class BayesianMembers:
    @property
    def _model(self) -> GSMAR:
        return cast("GSMAR", self)

    def _coordinates(self, priors: Priors) -> Coordinates:
        from gsmar_pp.bayes.coordinates import Coordinates

        return Coordinates(self._model._likelihood, self._model._linear, priors)

    def _maxima_as_starts(self, seed: int, jobs: int, progress: bool) -> list[Regimes]:
        from gsmar_pp.bayes.modes import starting_regimes

        model = self._model
        model._check_rows_to_fit()
        try:
            record = model._search([], seed, None, Workers(jobs), progress)
        except InputError:  # the likelihood has only spikes, but the posterior has modes
            return []
        if record.interrupted:
            raise KeyboardInterrupt
        return starting_regimes(record, model._likelihood)

    def to_pymc(self, priors: Priors | None = None) -> pm.Model:
        """The model in PyMC: a standard normal vector `z`, the regimes' values as deterministics,
        and the likelihood as a potential.

        `pm.sample` on it neither relabels regimes nor moves between modes; `sample` does both.
        """
        from gsmar_pp.bayes.pymc_model import build_model
        from gsmar_pp.bayes.sampling import NO_STABLE_MAP

        coordinates = self._coordinates(_checked(priors))
        if not coordinates.always_stable:
            warn(NO_STABLE_MAP)
        return build_model(coordinates)

    def fit_map(
        self,
        priors: Priors | str | None = None,
        *,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Results:
        """Results at the highest mode of `to_pymc(priors)`, or with "flat" at the maximum likelihood.

        The genetic algorithm gives the starts, and the climbs from them run through the Op.
        """
        from gsmar_pp.bayes.pymc_model import likelihood_mode, posterior_mode

        model, seed, jobs = self._model, resolve_seed(seed), resolve_jobs(jobs)
        likelihood = model._likelihood
        if isinstance(priors, str) and priors == "flat":
            record = model._search([], seed, None, Workers(jobs), progress)
            params = likelihood_mode(likelihood, record.maxima[record.best].params)
            return Results(model, params, record, record.best)._announced()
        coordinates = self._coordinates(_checked(priors))
        standard = posterior_mode(coordinates, self._maxima_as_starts(seed, jobs, progress), seed)
        return model.at(
            likelihood.units.to_user(likelihood.units.standard.pack(standard))
        )._announced()

    def sample_prior(
        self,
        draws: int = 500,
        *,
        priors: Priors | None = None,
        seed: Seed = None,
        progress: bool = True,
    ) -> Any:
        """ArviZ's container with draws from the prior, and a series as long as the data from each."""
        from gsmar_pp.bayes.direct import prior_predictive

        with running("Prior predictive", seed, 1, progress) as run:
            return prior_predictive(
                self._coordinates(_checked(priors)), whole_number("draws", draws, 1), run
            )

    def sample(
        self,
        draws: int = 1000,
        *,
        tune: int = 400,
        chains: int = 4,
        priors: Priors | None = None,
        target_accept: float = 0.9,
        sampler: str | None = None,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Posterior:
        """Sample the posterior with NUTS, across all the modes that the search finds.

        Parameters
        ----------
        draws, tune, chains : int
            The draws that each chain keeps, its tuning steps, and the number of chains. Where the
            draws are strongly correlated, the chains run again for longer and are thinned.
        priors : Priors, optional
        target_accept : float
            Higher values take smaller steps, against divergences.
        sampler : {"nutpie", "pymc"}, optional
            By default nutpie, where it is installed.
        """
        from gsmar_pp.bayes.nuts import Settings, choose_sampler
        from gsmar_pp.bayes.sampling import sample_chains

        draws, tune = whole_number("draws", draws, 20), whole_number("tune", tune, 20)
        seed, priors, likelihood = resolve_seed(seed), _checked(priors), self._model._likelihood
        settings = Settings(
            choose_sampler(sampler),
            whole_number("chains", chains, 1),
            number_between("target_accept", target_accept, 0, 1),
            resolve_jobs(jobs),
            progress and has_audience(),
        )
        coordinates = self._coordinates(priors)
        check_memory(
            16 * chains * (draws + tune) * coordinates.size, "Ask for fewer draws or chains."
        )
        starts = self._maxima_as_starts(seed, settings.jobs, progress)
        found = sample_chains(coordinates, starts, draws, tune, seed, settings)
        notes = (
            *screening.trend_notes(likelihood),
            *screening.constant_stretch_notes(likelihood),
            *found.notes,
        )
        for note in notes:
            warn(note)
        return Posterior(
            self._model, coordinates.likelihood, replace(found, notes=notes), priors, seed
        )
