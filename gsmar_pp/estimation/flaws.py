"""The flaws that make a point of the likelihood unsound. Each is worded only when it is shown."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import ClassVar, Self

import numpy as np


class Family(Enum):
    """What a flaw says about the likelihood, and so what may help."""

    SPIKE = auto()
    TIES = auto()
    EDGE = auto()


@dataclass(frozen=True)
class Flaw:
    """A subclass has the facts as its fields. Saved files know it by its `kind`."""

    kind: ClassVar[str]
    family: ClassVar[Family] = Family.SPIKE

    def relabelled(self, order: np.ndarray) -> Self:
        """Once regime order[m] has become regime m."""
        regime = getattr(self, "regime", None)
        if regime is None:
            return self
        return replace(self, regime=order.tolist().index(regime))  # type: ignore[call-arg]


@dataclass(frozen=True)
class TooFewDates(Flaw):
    kind = "too_few_dates"
    regime: int
    dates: float
    needed: int

    def __str__(self) -> str:
        return f"regime {self.regime} covers {self.dates:.1f} dates and needs {self.needed}"


@dataclass(frozen=True)
class NearlySingular(Flaw):
    kind = "nearly_singular"
    regime: int
    ratio: float

    def __str__(self) -> str:
        return f"regime {self.regime} is nearly singular, with {_relative_variance(self.ratio)}"


@dataclass(frozen=True)
class TooQuiet(Flaw):
    kind = "too_quiet"
    regime: int
    ratio: float
    dates: float
    needed: int

    def __str__(self) -> str:
        return (
            f"regime {self.regime} has {_relative_variance(self.ratio)} on {self.dates:.1f} dates, "
            f"and so needs {self.needed}"
        )


@dataclass(frozen=True)
class OnTies(Flaw):
    kind = "on_ties"
    family = Family.TIES
    regime: int
    variable: str
    variance: float
    step: float

    def __str__(self) -> str:
        return (
            f"regime {self.regime} has collapsed onto tied values of {self.variable!r}, with an error "
            f"variance of {self.variance:.2g} where the values are apart by at least {self.step:.3g}"
        )


@dataclass(frozen=True)
class FarFromData(Flaw):
    """A regime's weight is far below its share of the dates, or a mean is far off, or both."""

    kind = "far_from_data"
    family = Family.EDGE
    regime: int | None = None
    weight: float | None = None
    share: float | None = None
    variable: str | None = None
    mean: float | None = None
    deviations: float | None = None

    def __str__(self) -> str:
        causes = []
        if self.regime is not None:
            causes.append(
                f"regime {self.regime} has a weight of {self.weight:.2g} but {self.share:.0%} of the dates"
            )
        if self.variable is not None:
            causes.append(
                f"the mean of {self.variable!r} is {self.mean:.3g}, which is {self.deviations:.3g} "
                "standard deviations from the sample's"
            )
        return f"the process is far from its data, as {' and '.join(causes)}"


@dataclass(frozen=True)
class TooWide(Flaw):
    kind = "too_wide"
    family = Family.EDGE
    variable: str
    ratio: float | None  # None where a root is 1 to within rounding

    def __str__(self) -> str:
        return (
            f"the process is far from its data, as the standard deviation of {self.variable!r} is "
            f"{self.ratio or np.inf:.3g} times the sample's"
        )


@dataclass(frozen=True)
class TowardsUnitRoot(Flaw):
    kind = "towards_unit_root"
    family = Family.EDGE

    def __str__(self) -> str:
        return "the climb was heading for a unit root"


@dataclass(frozen=True)
class NotConverged(Flaw):
    kind = "not_converged"

    def __str__(self) -> str:
        return "the climb did not converge"


@dataclass(frozen=True)
class NotEstimable(Flaw):
    kind = "not_estimable"

    def __str__(self) -> str:
        return "the model could not be estimated on these data"


@dataclass(frozen=True)
class Unrecognised(Flaw):
    """The text of an old file that is none of the above."""

    kind = "unrecognised"
    text: str

    def __str__(self) -> str:
        return self.text


KINDS = {flaw.kind: flaw for flaw in Flaw.__subclasses__()}


def _relative_variance(ratio: float) -> str:
    return f"{ratio:.2g} times the linear model's error variance"


def families(flaws: Iterable[Flaw]) -> set[Family]:
    return {flaw.family for flaw in flaws}
