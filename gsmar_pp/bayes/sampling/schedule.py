"""From the search's maxima to aligned posterior draws: the modes, the pilots, and the runs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gsmar_pp.bayes.chains import Chains
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.sampling.assessment import (
    MAX_DIVERGENT,
    MAX_R_HAT,
    MIN_ESS,
    mode_table,
    sampling_warnings,
)
from gsmar_pp.bayes.sampling.distinct import distinct_modes
from gsmar_pp.bayes.sampling.folding import MAX_MODES, Fold
from gsmar_pp.bayes.sampling.nuts import NATIVE, NutsOptions
from gsmar_pp.bayes.sampling.run import UnfoldedRun, run_chains
from gsmar_pp.bayes.sampling.starts import starting_points
from gsmar_pp.bayes.sampling.vacancy import vacant_modes
from gsmar_pp.core.regimes import Regimes

_PILOT_CHAINS = 2
_PILOT_TUNE = 150
_PILOT_DRAWS = (250, 500, 500)
_PILOT_DRAWS_IF_LARGE = (150, 500)  # whose maps gain little after the first has moved their centres

# A run is repeated, longer and thinned, while its least ESS is below this share of its draws.
_ENOUGH_ESS = 0.15
_AIMED_ESS = 0.4
_MAX_LENGTHENING = 3
_MAX_THINNING = 12
_MAX_RUNS = 3
_CAUTIOUS_ACCEPT = 0.98


def sample_chains(
    coordinates: Coordinates, starts: Sequence[Regimes], draws: int, seed: int, options: NutsOptions
) -> Chains:
    random = np.random.default_rng([seed, 2])
    modes, rotations = distinct_modes(coordinates, starting_points(coordinates, starts, random))
    joined = modes[:MAX_MODES]
    vacant = vacant_modes(coordinates, modes[0], rotations)
    pilot = _last_pilot(Fold(coordinates, joined + vacant, rotations), options, random)
    # The libraries follow all modes at once, so the pilot says little of their mixing.
    thinning = _lengthening(pilot, at_least=1) if options.sampler == NATIVE else 1
    run = _run_until_good(pilot.adapted_fold(), draws, thinning, options, random)

    # Modes are numbered by falling mass.
    table = mode_table(run, joined).sort_values("mass", ascending=False, kind="stable")
    new_numbers = np.argsort(table.index)
    statistics = run.statistics | {"mode": new_numbers[run.statistics["mode"]]}
    table = table.reset_index(drop=True).rename_axis("mode")
    warnings = sampling_warnings(run, table, modes, len(joined))
    return Chains(run.params, statistics, table, run.divergent, run.thinning, warnings)


def _last_pilot(fold: Fold, options: NutsOptions, random: np.random.Generator) -> UnfoldedRun:
    """Each pilot runs on the maps that the one before has fitted."""
    pilot = replace(options, sampler=NATIVE, chains=_PILOT_CHAINS, tune=_PILOT_TUNE, progress=False)
    first, *later = _PILOT_DRAWS if fold.coordinates.is_small else _PILOT_DRAWS_IF_LARGE
    run = run_chains(fold, first, 1, pilot, random)
    for draws in later:
        run = run_chains(run.adapted_fold(), draws, 1, pilot, random)
    return run


def _run_until_good(
    fold: Fold, draws: int, thinning: int, options: NutsOptions, random: np.random.Generator
) -> UnfoldedRun:
    """The first run that mixes well and does not diverge, or else the last one allowed."""
    run = run_chains(fold, draws, thinning, options, random)
    for _ in range(_MAX_RUNS - 1):
        is_slow = _mixes_slowly(run)
        needs_smaller_steps = _needs_smaller_steps(run, options)
        if not (is_slow or needs_smaller_steps):
            break
        if needs_smaller_steps:
            options = replace(options, target_accept=_CAUTIOUS_ACCEPT)
        thinning = min(run.thinning * _lengthening(run, 2 if is_slow else 1), _MAX_THINNING)
        run = run_chains(run.adapted_fold(), draws, thinning, options, random)
    return run


def _mixes_slowly(run: UnfoldedRun) -> bool:
    if run.least_ess < _ENOUGH_ESS * run.n_draws:
        return True
    # In a short run, R-hat passes its limit by chance alone.
    return run.largest_r_hat > MAX_R_HAT and run.n_draws >= 5 * MIN_ESS


def _needs_smaller_steps(run: UnfoldedRun, options: NutsOptions) -> bool:
    if not run.fold.coordinates.always_stable:
        return False  # at the wall of instability, no step is small enough
    return run.divergent > MAX_DIVERGENT and options.target_accept < _CAUTIOUS_ACCEPT


def _lengthening(run: UnfoldedRun, at_least: int) -> int:
    """How many times longer the next run is."""
    wanted = _AIMED_ESS * run.n_draws / run.least_ess
    # The least of a large model's many noisy estimates is too low.
    wanted = np.ceil(wanted) if run.fold.coordinates.is_small else np.round(wanted)
    return int(np.clip(wanted, at_least, _MAX_LENGTHENING))
