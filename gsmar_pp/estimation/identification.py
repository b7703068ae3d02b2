"""Which structural shocks a pattern identifies, by Propositions 1 and 2 of Virolainen (2020)."""

from itertools import combinations

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import SHOCK, axis
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.constraint_kinds import ZERO, pattern_signs
from gsmar_pp.core.constraint_map import impact_pattern
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec

_EQUAL = 1e-7
_DISTINCT_STANDARD_ERRORS = 1.96


def _excludes(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether a column that meets one pattern cannot meet the other, even with its signs changed."""
    signs = pattern_signs(first), pattern_signs(second)
    zero_against_sign = ((first == ZERO) & (signs[1] != 0)) | ((second == ZERO) & (signs[0] != 0))
    return bool(zero_against_sign.any() or {-1, 1} <= set(signs[0] * signs[1]))


def _pinned_by_zeros(regimes: Regimes, pattern: np.ndarray, tied: np.ndarray) -> set[int]:
    """Shocks with equal lambdas can be rotated into each other, unless zeros in W forbid it."""
    impact = (regimes.decomposition.impact / regimes.units[:, None])[:, tied]
    pinned: set[int] = set()
    for _ in tied:
        for k, shock in enumerate(tied):
            orthogonal = np.eye(len(tied))[[tied[i] in pinned and i != k for i in range(len(tied))]]
            equations = np.vstack(
                [impact[pattern[:, shock] == ZERO], orthogonal, np.zeros(len(tied))]
            )
            if np.linalg.matrix_rank(equations, tol=_EQUAL) == len(tied) - 1:
                pinned.add(shock)
    return pinned


def _verdicts(spec: Spec, regimes: Regimes) -> list[tuple[bool, str]]:
    """For each shock, whether it is identified, and on what basis or why not."""
    pattern = impact_pattern(spec)
    logs = np.log(regimes.decomposition.lambdas)
    names = spec.shocks
    found = []
    for shock in range(spec.d):
        tied = np.flatnonzero(abs(logs - logs[:, [shock]]).max(axis=0) < _EQUAL)
        others = [names[i] for i in tied.tolist() if i != shock]
        # Fixed lambdas settle the order of the columns by themselves.
        rivals = [
            names[i]
            for i in range(spec.d)
            if i not in tied
            and spec.constraints.lambdas is None
            and not _excludes(pattern[:, i], pattern[:, shock])
        ]
        if shock not in _pinned_by_zeros(regimes, pattern, tied):
            verdict = False, f"no lambda or zero tells it from shock {join_words(others)}"
        elif rivals:
            verdict = False, f"shock {join_words(rivals)} could meet its constraints too"
        elif not pattern_signs(pattern[:, shock]).any():
            verdict = False, "no sign constraint fixes its direction"
        elif others:
            basis = "Proposition 2: " if len(others) == 1 and spec.regimes > 1 else ""
            verdict = True, f"{basis}zeros tell it from shock {join_words(others)}"
        else:
            verdict = True, "Proposition 1: its lambdas and its constraints are its own"
        found.append(verdict)
    return found


def identifies_any(spec: Spec, regimes: Regimes) -> bool:
    return any(identified for identified, _ in _verdicts(spec, regimes))


def table(spec: Spec, regimes: Regimes, close: list[tuple[int, int]]) -> pd.DataFrame:
    """The verdict on each shock, and the shocks that `close` pairs it with."""
    close_to: list[list[str | int]] = [[] for _ in spec.shocks]
    for i, j in close:
        close_to[i].append(spec.shocks[j])
        close_to[j].append(spec.shocks[i])
    rows = axis(SHOCK, spec.shocks)
    verdicts = pd.DataFrame(_verdicts(spec, regimes), rows, ["identified", "reason"])
    return verdicts.assign(close_to=close_to)


def close_pairs(regimes: Regimes, log_lambda_cov: Array) -> list[tuple[int, int]]:
    """Shocks whose lambdas differ, but by no more than noise in any regime."""
    logs = np.log(regimes.decomposition.lambdas[1:])
    pairs = []
    cov = log_lambda_cov.reshape(logs.shape * 2)
    for i, j in combinations(range(regimes.d), 2):
        gaps = abs(logs[:, i] - logs[:, j])
        variances = np.diag(cov[:, i, :, i] + cov[:, j, :, j] - 2 * cov[:, i, :, j])
        noise = _DISTINCT_STANDARD_ERRORS * np.sqrt(abs(variances))
        if (gaps >= _EQUAL).any() and (gaps <= noise + _EQUAL).all():
            pairs.append((i, j))
    return pairs
