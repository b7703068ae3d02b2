"""One run of the chains: NUTS on the fold, a mode picked for each draw, and the diagnostics.

R-hat and the ESS are the rank-normalised ones of Vehtari et al. (2021). Besides the parameters,
they cover each mode's probability, so that they show whether the chains weigh the modes alike.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gsmar_pp._util.arrays import Array, draw_columns
from gsmar_pp.bayes import compat
from gsmar_pp.bayes.sampling.adaptation import adapted
from gsmar_pp.bayes.sampling.folding import Fold
from gsmar_pp.bayes.sampling.nuts import NutsOptions, run_nuts
from gsmar_pp.core.relabelling import align_shocks

MATERIAL_MASS = 0.02


@dataclass(frozen=True, eq=False)
class UnfoldedRun:
    """The kept draws of one run, mapped to their modes and labelled like the first mode."""

    fold: Fold
    thinning: int
    folded: Array  # (row, coordinate), chain after chain
    params: Array  # (chain, draw, parameter)
    probabilities: Array  # (chain, draw, mode)
    statistics: dict[str, np.ndarray]  # (chain, draw)
    masses: Array  # (mode)
    divergent: float  # the share of all transitions, the thinned ones too

    @property
    def n_draws(self) -> int:
        """Of all chains together."""
        return len(self.folded)

    @cached_property
    def least_ess(self) -> float:
        return float(np.nanmin(compat.bulk_ess(self._watched)))

    @cached_property
    def largest_r_hat(self) -> float:
        return float(np.nanmax(compat.r_hat(self._watched)))

    @property
    def _watched(self) -> Array:
        is_material = (self.masses > MATERIAL_MASS) & (self.masses < 1 - MATERIAL_MASS)
        return np.dstack([self.params, self.probabilities[..., is_material]])

    def adapted_fold(self) -> Fold:
        return adapted(self.fold, self.folded, self.probabilities.reshape(self.n_draws, -1))


def run_chains(
    fold: Fold, draws: int, thinning: int, options: NutsOptions, random: np.random.Generator
) -> UnfoldedRun:
    """Runs each chain for draws * thinning steps, and keeps `draws` of them."""
    fold = fold.with_cheap_root()
    coordinates = fold.coordinates
    unthinned, nuts_statistics = run_nuts(fold, draws * thinning, options, random)
    folded = unthinned[:, ::thinning].reshape(-1, coordinates.size)

    probabilities = fold.probabilities(folded)
    picked = draw_columns(probabilities, random)
    points = fold.unfold(folded, picked)
    masses = probabilities.mean(axis=0)

    by_chain = (options.chains, draws)
    params = _aligned_params(fold, points).reshape(*by_chain, -1)
    probabilities = probabilities.reshape(*by_chain, -1)
    log_densities, _ = coordinates.log_density(points, with_gradient=False)
    statistics = {name: values[:, ::thinning] for name, values in nuts_statistics.items()}
    # A draw stands for all the transitions until the next, so that thinning hides no divergence.
    statistics["diverging"] = nuts_statistics["diverging"].reshape(*by_chain, -1).max(axis=2)
    statistics["lp"] = log_densities.reshape(by_chain)
    statistics["mode"] = picked.reshape(by_chain)

    return UnfoldedRun(
        fold=fold,
        thinning=thinning,
        folded=folded,
        params=params,
        probabilities=probabilities,
        statistics=statistics,
        masses=masses,
        divergent=float(nuts_statistics["diverging"].mean()),
    )


def _aligned_params(fold: Fold, points: Array) -> Array:
    """The parameters of each row, with any shocks ordered and signed like the first mode's."""
    coordinates = fold.coordinates
    likelihood = coordinates.likelihood
    if not likelihood.spec.structural:
        return coordinates.params(points)
    like = coordinates.regimes(fold.modes[0].center)
    aligned = (align_shocks(likelihood.spec, coordinates.regimes(point), like) for point in points)
    return np.array([likelihood.params_of(regimes) for regimes in aligned])
