"""Which structural shocks a pattern identifies, by Virolainen's Propositions 1 and 2."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.constraint_map import impact_pattern
from gsmar_pp.core.constraints import NEGATIVE, POSITIVE, ZERO
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec

_EQUAL = 1e-7
_DISTINCT_STANDARD_ERRORS = 1.96


def _excludes(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether a column that meets one pattern cannot meet the other, even with its signs changed."""
    signs = [(column == POSITIVE).astype(int) - (column == NEGATIVE) for column in (first, second)]
    zero_against_sign = ((first == ZERO) & (signs[1] != 0)) | ((second == ZERO) & (signs[0] != 0))
    return bool(zero_against_sign.any() or {-1, 1} <= set(signs[0] * signs[1]))


def _pinned_by_zeros(regimes: Regimes, pattern: np.ndarray, tied: np.ndarray) -> set[int]:
    """Shocks with equal lambdas can be rotated into each other, unless zeros in W forbid it."""
    impact = (regimes.decomposition[0] / regimes.units[:, None])[:, tied]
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


def identification(
    spec: Spec, regimes: Regimes, names: Sequence[str | int]
) -> list[tuple[bool, str]]:
    """For each shock, whether it is identified, and on what basis or why not."""
    pattern, logs = impact_pattern(spec), np.log(regimes.decomposition[1])
    verdicts = []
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
        elif not np.isin(pattern[:, shock], [POSITIVE, NEGATIVE]).any():
            verdict = False, "no sign constraint fixes its direction"
        elif others:
            basis = "Proposition 2: " if len(others) == 1 and spec.regimes > 1 else ""
            verdict = True, f"{basis}zeros tell it from shock {join_words(others)}"
        else:
            verdict = True, "Proposition 1: its lambdas and its constraints are its own"
        verdicts.append(verdict)
    return verdicts


def close_pairs(regimes: Regimes, log_lambda_cov: Array) -> list[tuple[int, int]]:
    """Shocks whose lambdas differ, but by no more than noise in any regime."""
    logs, pairs = np.log(regimes.decomposition[1][1:]), []
    cov = log_lambda_cov.reshape(logs.shape * 2)
    for i, j in combinations(range(regimes.d), 2):
        gaps = abs(logs[:, i] - logs[:, j])
        variances = np.diag(cov[:, i, :, i] + cov[:, j, :, j] - 2 * cov[:, i, :, j])
        noise = _DISTINCT_STANDARD_ERRORS * np.sqrt(abs(variances))
        if (gaps >= _EQUAL).any() and (gaps <= noise + _EQUAL).all():
            pairs.append((i, j))
    return pairs
