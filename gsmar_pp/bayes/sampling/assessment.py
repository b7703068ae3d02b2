"""What the user is told about the last run: the table of modes, and the warnings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp.bayes import compat
from gsmar_pp.bayes.coordinates import NO_STABLE_MAP
from gsmar_pp.bayes.sampling.modes import PosteriorMode
from gsmar_pp.bayes.sampling.run import MATERIAL_MASS, UnfoldedRun

MAX_DIVERGENT = 0.01
MAX_R_HAT = 1.01
MIN_ESS = 400
_MAX_MASS_ERROR = 0.05
_MAX_LEFT_OUT_MASS = 0.05


def mode_table(run: UnfoldedRun, joined: Sequence[PosteriorMode]) -> pd.DataFrame:
    """A row for each mode of the run's fold. Its first are `joined`, as the optimiser found them."""
    coordinates = run.fold.coordinates
    vacant = run.fold.modes[len(joined) :]
    relative_masses = np.exp([mode.log_mass - joined[0].log_mass for mode in joined])
    laplace_masses = relative_masses / relative_masses.sum()
    params = coordinates.params(np.array([mode.center for mode in [*joined, *vacant]]))
    return pd.DataFrame(
        {
            "mass": run.masses,
            "mass_error": _mass_errors(run.probabilities),
            "laplace_mass": np.append(laplace_masses, np.full(len(vacant), np.nan)),
            "loglik": [coordinates.likelihood.kernel.loglik(vector) for vector in params],
            "draws": np.bincount(run.statistics["mode"].ravel(), minlength=len(run.fold.modes)),
        }
    )


def _mass_errors(probabilities: Array) -> Array:
    """The Monte Carlo standard error of each mode's mass, from (chain, draw, mode)."""
    n_chains, _, n_modes = probabilities.shape
    ess = compat.bulk_ess(probabilities) if n_modes > 1 else 1
    within_chains = probabilities.var(axis=(0, 1)) / ess
    # The spread between chains shows slow switching that the autocorrelations may miss.
    between_chains = probabilities.mean(axis=1).var(axis=0) / max(n_chains - 1, 1)
    return np.sqrt(np.fmax(within_chains, between_chains))


def sampling_warnings(
    run: UnfoldedRun, table: pd.DataFrame, modes: Sequence[PosteriorMode], n_joined: int
) -> tuple[Caveat, ...]:
    """`modes` are all that the optimiser found, and the first `n_joined` went into the fold."""
    warnings = []
    if not run.fold.coordinates.always_stable:
        warnings.append(
            Caveat(
                Code.DIVERGENCES,
                f"{NO_STABLE_MAP} Here {run.divergent:.1%} of the transitions did.",
            )
        )
    elif run.divergent > MAX_DIVERGENT:
        warnings.append(
            Caveat(
                Code.DIVERGENCES,
                f"{run.divergent:.1%} of the transitions diverged, so the draws may be biased. "
                "Raise target_accept or tighten the priors.",
            )
        )
    if not (run.largest_r_hat <= MAX_R_HAT and run.least_ess >= MIN_ESS):
        warnings.append(
            Caveat(
                Code.UNSETTLED_CHAINS,
                f"The chains have not settled: R-hat is up to {run.largest_r_hat:.3f} (at most "
                f"{MAX_R_HAT} is good) and the least ESS {run.least_ess:.0f} (at least {MIN_ESS}). "
                "Take more draws.",
            )
        )
    seems_large = table["laplace_mass"] > 10 * MATERIAL_MASS
    is_unvisited = table["mass"] < MATERIAL_MASS / 10
    if (seems_large & is_unvisited).any() or table["mass_error"].max() > _MAX_MASS_ERROR:
        warnings.append(
            Caveat(
                Code.MODE_MASSES,
                "The chains rarely moved between the posterior's modes, so their masses are "
                "unreliable; see modes.",
            )
        )
    log_masses = np.array([mode.log_mass for mode in modes])
    left_out = np.exp(log_masses[n_joined:] - logsumexp(log_masses)).sum()
    if left_out > _MAX_LEFT_OUT_MASS:
        warnings.append(
            Caveat(
                Code.MODES_LEFT_OUT,
                f"The posterior has {len(modes)} modes, and only {n_joined} are joined. The rest hold "
                f"about {left_out:.0%} of the mass, which the draws may miss. Try fewer regimes or lags.",
            )
        )
    return tuple(warnings)
