"""What a search leaves behind."""

from dataclasses import dataclass, replace

from gsmar_pp._util.arrays import Array, frozen
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.estimation.curvature import polish

# Log-likelihoods that are closer than this count as equal, whichever search or program found them.
SAME_LOGLIK = 1e-3


@dataclass(frozen=True, eq=False)
class LocalMaximum:
    """One distinct maximum, in the user's units, and how many rounds ended there."""

    params: Array
    loglik: float
    hits: int
    reason: str  # its flaws, joined by "; ", or empty if it is sound

    @property
    def sound(self) -> bool:
        return not self.reason

    @property
    def n_flaws(self) -> int:
        return 0 if self.sound else len(self.reason.split("; "))


@dataclass(frozen=True, eq=False)
class SearchRecord:
    """The maxima of one search, highest first, and how it went."""

    maxima: tuple[LocalMaximum, ...]
    rounds: int
    seed: int | None
    interrupted: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def best_index(self) -> int:
        return self.maxima.index(self.best)

    @property
    def best(self) -> LocalMaximum:
        """The highest sound maximum; failing that, the highest of the least flawed."""
        return min(self.maxima, key=lambda maximum: maximum.n_flaws)

    def polished(self, likelihood: Likelihood, index: int) -> "SearchRecord":
        """With the last digits of one maximum refined by Newton steps."""
        maxima = list(self.maxima)
        params = frozen(polish(likelihood, maxima[index].params))
        loglik = likelihood.kernel.loglik(params)
        if loglik > maxima[index].loglik - 1e-6:
            maxima[index] = replace(maxima[index], params=params, loglik=loglik)
        return replace(self, maxima=tuple(maxima))
