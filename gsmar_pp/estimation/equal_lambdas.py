"""Wald tests that shocks have equal lambdas, and so are not identified by heteroskedasticity.

Equality also leaves a rotation of those shocks free, which the estimate chooses so that their lambdas
lie farthest apart. With two regimes that adds a degree of freedom (Lutkepohl, Meitz, Netsunajev and
Saikkonen 2021). With M, the gaps and the turns that they might take are an (M - 1) x 2 normal matrix,
and the statistic is the largest root of its Wishart matrix.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core.constraint_kinds import ZERO
from gsmar_pp.core.constraint_map import impact_pattern
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec
from gsmar_pp.estimation.chi_square import ChiSquareTest

EQUAL = 1e-7


@dataclass(frozen=True, repr=False)
class _LargestRootTest(ChiSquareTest):
    """Its statistic is the larger root of a 2 x 2 Wishart matrix with `df` degrees of freedom."""

    @property
    def p_value(self) -> float:
        from scipy.special import chdtr, chdtrc, gammaln, xlogy

        x, df = self.statistic, self.df
        factor = np.exp(xlogy((df - 1) / 2, x / 2) - x / 2 - gammaln(df / 2)) * np.sqrt(np.pi)
        return float(min(chdtrc(2 * df, 2 * x) + factor * chdtr(df + 1, x), 1))


def are_tied(regimes: Regimes) -> np.ndarray:
    """(shock, shock): whether their lambdas are the same in every regime."""
    logs = np.log(regimes.decomposition.lambdas)
    return abs(logs[:, :, None] - logs[:, None]).max(axis=0) < EQUAL


def free_rotations(spec: Spec, regimes: Regimes, groups: Sequence[Sequence[int]]) -> int:
    """The number of angles that nothing fixes, if each group's shocks have equal lambdas."""
    pattern = impact_pattern(spec)
    impact = regimes.decomposition.impact / regimes.units[:, None]
    free = 0
    for group in groups:
        # How a small turn of each pair moves the entries that must stay zero.
        moves = []
        for i, j in combinations(group, 2):
            turned = np.zeros_like(impact)
            turned[:, i], turned[:, j] = impact[:, j], -impact[:, i]
            moves.append(np.append(turned[pattern == ZERO], 0))
        free += len(moves) - int(np.linalg.matrix_rank(np.array(moves), tol=EQUAL))
    return free


def equality_test(
    spec: Spec, regimes: Regimes, log_cov: Array, groups: Sequence[Sequence[int]]
) -> ChiSquareTest:
    """That each group's shocks have equal lambdas in all regimes, from the covariance of their logs."""
    later = regimes.count - 1
    shocks = np.eye(regimes.d)
    of_regime = [shocks[i] - shocks[group[0]] for group in groups for i in group[1:]]
    contrasts = np.kron(np.eye(later), of_regime)
    gaps = contrasts @ np.log(regimes.decomposition.lambdas[1:]).ravel()
    if np.isnan(log_cov).any():
        return ChiSquareTest("Wald", np.nan, len(gaps))
    variances, axes = np.linalg.eigh(contrasts @ log_cov @ contrasts.T)
    gaps, is_free = gaps @ axes, variances > EQUAL**2
    # A gap that the constraints fix needs no test.
    if (abs(gaps[~is_free]) > EQUAL).any():
        return ChiSquareTest("Wald", np.inf, len(gaps))
    statistic = float((gaps[is_free] ** 2 / variances[is_free]).sum())
    df = max(int(is_free.sum()), 1)
    rotations = free_rotations(spec, regimes, groups)
    if rotations and len(of_regime) == 1 and df > 1:
        return _LargestRootTest("Wald", statistic, df)
    # For several pairs and over two regimes, this bounds the p-value from above.
    return ChiSquareTest("Wald", statistic, df + rotations * min(later, df))


def pairwise_p_values(spec: Spec, regimes: Regimes, log_cov: Array) -> Array:
    """(shock, shock), with 0 on the diagonal. Lambdas that are equal in the estimate have 1."""
    tied = are_tied(regimes)
    p_values = np.zeros((regimes.d, regimes.d))
    for i, j in combinations(range(regimes.d), 2):
        p_value = 1 if tied[i, j] else equality_test(spec, regimes, log_cov, [[i, j]]).p_value
        p_values[i, j] = p_values[j, i] = p_value
    return p_values
