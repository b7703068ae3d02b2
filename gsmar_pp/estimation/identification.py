"""Which structural shocks a pattern identifies, by Propositions 1 and 2 of Virolainen (2020)."""

from itertools import combinations

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import SHOCK, axis
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.constraint_kinds import FREE, ZERO, pattern_signs
from gsmar_pp.core.constraint_map import impact_pattern
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.shocks import binding_signs
from gsmar_pp.core.spec import Spec
from gsmar_pp.estimation.equal_lambdas import EQUAL, are_tied

_LEVEL = 0.05  # of the test that calls two shocks close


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
            if np.linalg.matrix_rank(equations, tol=EQUAL) == len(tied) - 1:
                pinned.add(shock)
    return pinned


def _verdicts(spec: Spec, regimes: Regimes, pattern: np.ndarray) -> list[tuple[bool, str]]:
    """For each shock, whether that pattern identifies it, and on what basis or why not."""
    ties = are_tied(regimes)
    names = spec.shocks
    found = []
    for shock in range(spec.d):
        tied = np.flatnonzero(ties[shock])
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
    return any(identified for identified, _ in _verdicts(spec, regimes, impact_pattern(spec)))


def _verdicts_in_data(spec: Spec, regimes: Regimes) -> list[tuple[bool, str]]:
    """A sign that binds was imposed against the data, so it is no evidence for a label."""
    pattern = impact_pattern(spec)
    binds = binding_signs(regimes, pattern_signs(pattern))
    as_given = _verdicts(spec, regimes, pattern)
    without = _verdicts(spec, regimes, np.where(binds, FREE, pattern))
    return [
        (False, "its label rests on a sign that binds")
        if verdict[0] and (binds[:, shock].any() or not without[shock][0])
        else verdict
        for shock, verdict in enumerate(as_given)
    ]


def table(spec: Spec, regimes: Regimes, p_values: Array) -> pd.DataFrame:
    """The verdict on each shock, given the p-value of each pair's lambdas being equal."""
    close_to: list[list[str | int]] = [[] for _ in spec.shocks]
    for i, j in close_pairs(regimes, p_values):
        close_to[i].append(spec.shocks[j])
        close_to[j].append(spec.shocks[i])
    rows = axis(SHOCK, spec.shocks)
    verdicts = pd.DataFrame(_verdicts_in_data(spec, regimes), rows, ["identified", "reason"])
    return verdicts.assign(close_to=close_to, p_value=p_values.max(axis=1))


def close_pairs(regimes: Regimes, p_values: Array) -> list[tuple[int, int]]:
    """Shocks whose lambdas differ, but not significantly."""
    ties = are_tied(regimes)
    return [
        (i, j)
        for i, j in combinations(range(regimes.d), 2)
        if not ties[i, j] and p_values[i, j] > _LEVEL
    ]
