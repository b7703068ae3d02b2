"""When degrees of freedom are too near 2 for a covariance to be read, and what stands in for it.

A Student regime's covariance is its scale matrix times df / (df - 2). The data determine the scale
matrix, and that ratio has no bound. Densities, conditional moments and simulations never hold the
ratio alone, and need nothing from here.
"""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp.core.regimes import Regimes

# Here a standard deviation is 3.8 times the scale, and 94% of the values lie within one.
SMALL_DF = 2.15
_TOLERATED_SHARE = 0.025  # fewer draws lie outside a 95% band


def near_two(df: Array) -> np.ndarray:
    return df < SMALL_DF


def covariance_over_scale(df: Array) -> Array:
    return 1 / (1 - 2 / df)


def through_scale(regimes: Regimes, chosen: np.ndarray) -> Regimes:
    """With scale matrices for the covariances where `chosen` is true, and W and lambdas to match.

    It is for display: as a process it is another one.
    """
    return regimes.with_scaled_covariances(np.where(chosen, regimes.scale_ratios, 1.0))


def misleads(df: Array) -> bool:
    """Whether one regime's covariance does, at its one value of df or over many draws of it.

    Many draws near 2 move a band, and a single one can be near enough to move a mean.
    """
    typical_ratio = np.sqrt(np.square(covariance_over_scale(df)).mean())
    too_large = typical_ratio > covariance_over_scale(np.array(SMALL_DF))
    return bool(near_two(df).any() and (too_large or near_two(df).mean() > _TOLERATED_SHARE))


def covariance_warnings(
    df: Array, consequence: str = "", regime: int | None = None
) -> list[Caveat]:
    """One for each regime whose covariance misleads, or for `regime` alone.

    `df` is (M) or (draws, M). `consequence` is a sentence on what follows for the result in hand.
    """
    warnings = []
    for m, values in enumerate(np.atleast_2d(df).T):
        if regime not in (None, m) or not misleads(values):
            continue
        if len(values) == 1:
            ratio = covariance_over_scale(values)[0]
            extent = f"({values[0]:.4f}), where its covariance is {ratio:,.0f}"
        else:
            ratio = covariance_over_scale(values).max()
            extent = (
                f"(below {SMALL_DF}) in {near_two(values).sum():,} of {len(values):,} draws, "
                f"where its covariance is up to {ratio:,.0f}"
            )
        sentences = [
            f"The degrees of freedom of regime {m} are near their lower limit of 2 {extent} times "
            "its scale matrix cov * (df - 2) / df and is not determined by the data.",
            consequence,
            "fit_map() or Constraints(min_df=3) keeps free ones away from that limit.",
        ]
        warnings.append(Caveat(Code.DF_NEAR_TWO, " ".join(filter(None, sentences))))
    return warnings
