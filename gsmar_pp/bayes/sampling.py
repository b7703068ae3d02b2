"""From the search's maxima to aligned posterior draws."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array, draw_columns
from gsmar_pp.bayes import compat
from gsmar_pp.bayes.chains import Chains
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.folding import MAX_MODES, Fold, distinct_modes, left_out_mass
from gsmar_pp.bayes.modes import Mode, find_modes, starting_points
from gsmar_pp.bayes.nuts import Settings, run_nuts
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.relabelling import align_shocks, standard_labels

NO_STABLE_MAP = (
    "ar_matrix and ar_zeros leave no map onto the stable region, so the posterior ends at a wall of "
    "instability, where NUTS diverges."
)
_PILOT_TUNE, _PILOT_DRAWS, _PILOT_CHAINS = 150, (250, 500), 2
# A run is repeated, longer and thinned, while its least ESS is below this share of its draws.
_ENOUGH_ESS, _AIMED_ESS = 0.15, 0.3
_MOST_LONGER, _MAX_RUNS = 3, 3
_MAX_DIVERGENT, _MAX_R_HAT, _MIN_ESS, _CAUTIOUS_ACCEPT = 0.01, 1.01, 400, 0.98
_MATERIAL_MASS = 0.02


def locate_modes(
    coordinates: Coordinates, starts: Sequence[Regimes], random: np.random.Generator
) -> tuple[list[Mode], list[Array]]:
    """The distinct modes by falling approximate mass, and the rotations that relabel regimes."""
    modes = find_modes(coordinates.log_density, starting_points(coordinates, starts, random))
    standard = coordinates.likelihood.units.standard
    if standard.spec.structural:
        # Otherwise a mode with its shocks in two orders would be counted twice.
        like = standard_labels(standard, coordinates.regimes(modes[0].center))[0]
        turned = [
            align_shocks(coordinates.likelihood.spec, coordinates.regimes(mode.center), like)
            for mode in modes
        ]
        modes = find_modes(
            coordinates.log_density, [coordinates.locate(regimes) for regimes in turned]
        )
    symmetries, weights = (
        coordinates.symmetries(modes[0].center),
        coordinates.regimes(modes[0].center).weights,
    )
    _, heaviest_first = max(symmetries, key=lambda symmetry: weights[symmetry[0]].tolist())
    rotations = [rotation for _, rotation in symmetries]
    return distinct_modes(
        coordinates, [modes[0].rotated(heaviest_first), *modes[1:]], rotations
    ), rotations


class _Run:
    """One run of the chains, unfolded and aligned."""

    def __init__(
        self,
        fold: Fold,
        tune: int,
        draws: int,
        thinning: int,
        settings: Settings,
        random: np.random.Generator,
    ) -> None:
        coordinates, seed = fold.coordinates, int(random.integers(2**31))
        folded, statistics = run_nuts(
            fold.arrays, coordinates.size, tune, draws * thinning, seed, settings
        )
        self.fold, self.thinning, self.divergent = (
            fold,
            thinning,
            float(statistics["diverging"].mean()),
        )
        self.folded = folded[:, ::thinning].reshape(-1, coordinates.size)
        probabilities = fold.probabilities(self.folded)
        picked = draw_columns(probabilities, random)
        points, leading = fold.unfold(self.folded, picked), (settings.chains, draws)
        self.probabilities = probabilities.reshape(*leading, -1)
        self.params = self._params(points).reshape(*leading, -1)
        extra = {"lp": coordinates.log_density(points)[0], "mode": picked}
        self.statistics = {name: values[:, ::thinning] for name, values in statistics.items()}
        self.statistics |= {name: values.reshape(leading) for name, values in extra.items()}
        self.masses = probabilities.mean(axis=0)
        material = self.probabilities[
            ..., (self.masses > _MATERIAL_MASS) & (self.masses < 1 - _MATERIAL_MASS)
        ]
        checks = compat.diagnostics(np.dstack([self.params, material]))
        self.ess, self.r_hat = (
            float(np.nanmin(checks["ess_bulk"])),
            float(np.nanmax(checks["r_hat"])),
        )

    def _params(self, points: Array) -> Array:
        coordinates, units = self.fold.coordinates, self.fold.coordinates.likelihood.units
        if not units.standard.spec.structural:
            return coordinates.params(points)
        like = coordinates.regimes(self.fold.modes[0].center)
        turned = (
            align_shocks(coordinates.likelihood.spec, coordinates.regimes(point), like)
            for point in points
        )
        return np.array([units.to_user(units.standard.pack(regimes)) for regimes in turned])


def _mode_table(run: _Run, modes: Sequence[Mode]) -> pd.DataFrame:
    coordinates, fitted, climbed = run.fold.coordinates, run.fold.modes, modes[:MAX_MODES]
    by_chain = run.probabilities.mean(axis=1)
    ess = compat.diagnostics(run.probabilities)["ess_bulk"] if len(fitted) > 1 else 1
    # The spread between chains shows slow switching that the autocorrelations may miss.
    between = by_chain.var(axis=0) / max(len(by_chain) - 1, 1)
    approximate = np.exp([mode.log_mass - climbed[0].log_mass for mode in climbed])
    params = coordinates.params(
        np.array([mode.center for mode in [*climbed, *fitted[len(climbed) :]]])
    )
    return pd.DataFrame(
        {
            "mass": run.masses,
            "mass_error": np.sqrt(np.fmax(run.probabilities.var(axis=(0, 1)) / ess, between)),
            "laplace_mass": np.pad(
                approximate / approximate.sum(),
                (0, len(fitted) - len(climbed)),
                constant_values=np.nan,
            ),
            "loglik": [coordinates.likelihood.kernel.loglik(vector) for vector in params],
            "draws": np.bincount(run.statistics["mode"].ravel(), minlength=len(fitted)),
        }
    )


def _notes(run: _Run, table: pd.DataFrame, modes: Sequence[Mode]) -> list[str]:
    notes, stable = [], run.fold.coordinates.always_stable
    if not stable:
        notes.append(f"{NO_STABLE_MAP} Here {run.divergent:.1%} of the transitions did.")
    elif run.divergent > _MAX_DIVERGENT:
        notes.append(
            f"{run.divergent:.1%} of the transitions diverged, so the draws may be biased. "
            "Raise target_accept or tighten the priors."
        )
    if not (run.r_hat <= _MAX_R_HAT and run.ess >= _MIN_ESS):
        notes.append(
            f"The chains have not settled: R-hat is up to {run.r_hat:.3f} (at most {_MAX_R_HAT} is "
            f"good) and the least ESS {run.ess:.0f} (at least {_MIN_ESS}). Take more draws."
        )
    unvisited = (table["laplace_mass"] > 10 * _MATERIAL_MASS) & (
        table["mass"] < _MATERIAL_MASS / 10
    )
    if unvisited.any() or table["mass_error"].max() > 0.05:
        notes.append(
            "The chains rarely moved between the posterior's modes, so their masses are "
            "unreliable; see modes."
        )
    if (share := left_out_mass(modes)) > 0.05:
        notes.append(
            f"The posterior has {len(modes)} modes, and only {MAX_MODES} are joined. The rest hold "
            f"about {share:.0%} of the mass, which the draws may miss. Try fewer regimes or lags."
        )
    return notes


def sample_chains(
    coordinates: Coordinates,
    starts: Sequence[Regimes],
    draws: int,
    tune: int,
    seed: int,
    settings: Settings,
) -> Chains:
    random = np.random.default_rng([seed, 2])
    modes, rotations = locate_modes(coordinates, starts, random)
    fold, pilot = (
        Fold(coordinates, modes[:MAX_MODES], rotations),
        replace(settings, chains=_PILOT_CHAINS, progress=False),
    )
    for length in _PILOT_DRAWS:
        folded, _ = run_nuts(
            fold.arrays, coordinates.size, _PILOT_TUNE, length, int(random.integers(2**31)), pilot
        )
        fold = fold.adapted(folded.reshape(-1, coordinates.size))
    run, total = _Run(fold, tune, draws, 1, settings, random), draws * settings.chains
    for _ in range(_MAX_RUNS - 1):
        # In a short run, R-hat passes its limit by chance alone.
        slow = run.ess < _ENOUGH_ESS * total or (run.r_hat > _MAX_R_HAT and total >= 5 * _MIN_ESS)
        diverges = (
            coordinates.always_stable
            and run.divergent > _MAX_DIVERGENT
            and settings.target_accept < _CAUTIOUS_ACCEPT
        )
        if not (slow or diverges):
            break
        settings = replace(settings, target_accept=_CAUTIOUS_ACCEPT) if diverges else settings
        longer = np.clip(np.ceil(_AIMED_ESS * total / run.ess), 1 + slow, _MOST_LONGER)
        thinning = run.thinning * int(longer)
        run = _Run(run.fold.adapted(run.folded), tune, draws, thinning, settings, random)
    table = _mode_table(run, modes).sort_values("mass", ascending=False, kind="stable")
    statistics = run.statistics | {"mode": np.argsort(table.index)[run.statistics["mode"]]}
    table = table.reset_index(drop=True).rename_axis("mode")
    return Chains(
        run.params, statistics, table, run.divergent, run.thinning, tuple(_notes(run, table, modes))
    )
