"""What a search leaves behind."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from gsmar_pp._util.arrays import Array, frozen
from gsmar_pp._util.caveats import Caveat
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.estimation.curvature import polish
from gsmar_pp.estimation.flaws import Family, Flaw, families
from gsmar_pp.estimation.soundness import flaws_at

# Log-likelihoods that are closer than this count as equal, whichever search or program found them.
SAME_LOGLIK = 1e-3
ROUNDING = 1e-6  # of a log-likelihood, at most


@dataclass(frozen=True, eq=False)
class LocalMaximum:
    """One distinct maximum, in the user's units, and how many rounds ended there."""

    params: Array
    loglik: float
    hits: int
    flaws: tuple[Flaw, ...]
    log_prior: float = 0.0  # -z'z / 2, where the search had a prior
    is_polished: bool = False  # and so known to have a negative definite Hessian

    @classmethod
    def at(
        cls, likelihood: Likelihood, params: Array, flaws: Iterable[Flaw], hits: int = 0
    ) -> LocalMaximum:
        loglik = likelihood.kernel.loglik(params)
        log_prior = 0.0
        if likelihood.priors is not None and loglik > -np.inf:
            log_prior = likelihood.penalised.loglik(params) - loglik
        return cls(frozen(params), loglik, hits, tuple(flaws), log_prior)

    @property
    def objective(self) -> float:
        """What the search maximised, and what orders the maxima."""
        return self.loglik + self.log_prior

    @property
    def log_posterior(self) -> float:
        """The log of the joint density of z and the data."""
        return self.objective - len(self.params) / 2 * np.log(2 * np.pi)

    @property
    def sound(self) -> bool:
        return not self.flaws

    @property
    def reason(self) -> str:
        """Its flaws in words, for users; empty if it is sound."""
        return "; ".join(map(str, self.flaws))

    def has(self, family: Family) -> bool:
        return family in families(self.flaws)


@dataclass(frozen=True, eq=False)
class SearchRecord:
    """The maxima of one search, highest first, and how it went."""

    maxima: tuple[LocalMaximum, ...]
    rounds: int
    seed: int | None
    interrupted: bool = False
    warnings: tuple[Caveat, ...] = ()

    @property
    def best_index(self) -> int:
        return self.maxima.index(self.best)

    @property
    def best(self) -> LocalMaximum:
        """The highest sound maximum; failing that, the highest of the least flawed."""
        return min(self.maxima, key=lambda maximum: len(maximum.flaws))

    def polished(
        self, likelihood: Likelihood, index: int, most_gain: float = np.inf
    ) -> SearchRecord:
        """With the last digits of one maximum refined by Newton steps, if they gain no more."""
        old = self.maxima[index]
        params = polish(likelihood, old.params)
        if params is None:
            return self
        new = replace(LocalMaximum.at(likelihood, params, old.flaws, old.hits), is_polished=True)
        if not -ROUNDING < new.objective - old.objective < most_gain:
            return self
        return replace(self, maxima=(*self.maxima[:index], new, *self.maxima[index + 1 :]))

    def judged_again(self, likelihood: Likelihood) -> SearchRecord:
        """For the search of an earlier release, which called some unsound maxima sound."""

        def judged(maximum: LocalMaximum) -> LocalMaximum:
            if not maximum.sound or likelihood.kernel.loglik(maximum.params) == -np.inf:
                return maximum
            return replace(maximum, flaws=tuple(flaws_at(likelihood, maximum.params)))

        return replace(self, maxima=tuple(map(judged, self.maxima)))
