"""What a user should know about one maximum, given the others that the search found."""

from collections.abc import Sequence

import numpy as np

from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp.core.constraint_map import fixed_df
from gsmar_pp.core.heavy_tails import covariance_over_scale, covariance_warnings, near_two
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.estimation import soundness
from gsmar_pp.estimation.flaws import Family, TooFewDates
from gsmar_pp.estimation.search.record import SAME_LOGLIK, LocalMaximum

NEAR_UNIT_ROOT = 0.998
LARGE_DF = 100
RIVAL_GAP = 3  # a likelihood ratio of 20


def unsoundness_warnings(
    likelihood: Likelihood, maxima: Sequence[LocalMaximum], mode: int, was_searched: bool
) -> list[Caveat]:
    """Why this point is unsound, or why a higher one that may look better is."""
    own = maxima[mode]
    if not own.sound:
        sentences = [f"This point is unsound: {own.reason}."]
        if was_searched and not any(maximum.sound for maximum in maxima):
            sentences.append("No sound maximum was found.")
        return [
            Caveat(Code.UNSOUND, " ".join([*sentences, soundness.way_out(likelihood, own.flaws)]))
        ]
    # Spikes on a few dates lie above every fit, and are no news.
    for other in maxima[:mode]:
        is_notable = other.has(Family.EDGE) or other.has(Family.TIES)
        is_higher = other.objective > own.objective + SAME_LOGLIK
        is_thin = any(isinstance(flaw, TooFewDates) for flaw in other.flaws)
        if is_higher and is_notable and not is_thin:
            return [
                Caveat(
                    Code.HIGHER_UNSOUND,
                    f"A point that is higher by {other.objective - own.objective:.1f} was passed over as "
                    f"unsound: {other.reason}. {soundness.way_out(likelihood, other.flaws)}",
                )
            ]
    return []


def rival_warnings(
    likelihood: Likelihood, maxima: Sequence[LocalMaximum], mode: int, is_derived: bool
) -> list[Caveat]:
    """In another sample such a rival is often the highest, which no Hessian can tell.

    A derived estimate stays near its parent, so a rival may have passed it by any distance.
    """
    own = maxima[mode]
    scale = "log-likelihood" if likelihood.priors is None else "log posterior density"
    best = next((k for k, other in enumerate(maxima) if other.sound), mode)
    if is_derived and (lead := maxima[best].objective - own.objective) >= RIVAL_GAP:
        text = (
            f"A rival sound maximum is higher by {lead:.1f} points of {scale}; mode({best}) has it."
        )
        return [Caveat(Code.RIVALS, text)]
    gaps = [
        abs(other.objective - own.objective) for other in maxima if other.sound and other is not own
    ]
    gaps = [gap for gap in gaps if gap < RIVAL_GAP]
    if not (gaps and own.sound):
        return []
    rivals = (
        "1 rival sound maximum lies" if len(gaps) == 1 else f"{len(gaps)} rival sound maxima lie"
    )
    return [
        Caveat(
            Code.RIVALS,
            f"{rivals} within {RIVAL_GAP} points of {scale} (the nearest within {min(gaps):.2f}), and "
            "the standard errors ignore that. See modes; gs.bootstrap gives intervals that allow for rivals.",
        )
    ]


def boundary_warnings(likelihood: Likelihood, regimes: Regimes) -> list[Caveat]:
    """For an estimate near the edge of the parameter space."""
    is_df_fixed = np.append(np.zeros(regimes.gaussian), fixed_df(likelihood.spec)) > 0
    warnings = []
    for regime, (df, root) in enumerate(zip(regimes.df, abs(regimes.roots[:, 0]), strict=True)):
        if root > NEAR_UNIT_ROOT:
            warnings.append(
                Caveat(
                    Code.NEAR_UNIT_ROOT,
                    f"Regime {regime} is close to a unit root (modulus {root:.5f}), so its mean and "
                    "variance are poorly determined. If the data trend, consider differencing.",
                )
            )
        if LARGE_DF < df < np.inf and not is_df_fixed[regime]:
            warnings.append(
                Caveat(
                    Code.LARGE_DF,
                    f"Regime {regime} has {df:,.0f} degrees of freedom and is in effect Gaussian; "
                    "to_gaussian() refits it as such.",
                )
            )
        if is_df_fixed[regime] and near_two(df):
            text = (
                f"The degrees of freedom of regime {regime} are fixed near their lower limit of 2 "
                f"({df:g}), so its covariance is {covariance_over_scale(df):,.0f} times its scale "
                "matrix, and a standard deviation is far larger than its usual errors. Fix them at 3 "
                "or more."
            )
            warnings.append(Caveat(Code.DF_NEAR_TWO, text))
    return warnings + covariance_warnings(np.where(is_df_fixed, np.inf, regimes.df))
