"""What a derived estimate keeps of the search behind its parent."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp.estimation.maximum_warnings import RIVAL_GAP
from gsmar_pp.estimation.search.record import LocalMaximum

# New data or a local optimisation do not settle these.
_LASTING = (Code.RIVALS, Code.FEW_HITS, Code.WORK_LIMIT)
_WIDEST_GAP = 2 * RIVAL_GAP  # a few more dates may close it
_MOST_RIVALS = 10


@dataclass(frozen=True, eq=False)
class Heritage:
    """The doubts about an earlier search, and its other maxima if they are yet to be optimised."""

    warnings: tuple[Caveat, ...] = ()
    rivals: tuple[Array, ...] = ()

    def beside(self, own: Iterable[Caveat]) -> list[Caveat]:
        """Its warnings, but for those whose cause the estimate has a warning of its own for."""
        causes = {warning.cause for warning in own}
        return [warning for warning in self.warnings if warning.cause not in causes]


def lasting_warnings(warnings: Iterable[Caveat]) -> list[Caveat]:
    return [
        Caveat(warning.cause, f"In the fit that this one comes from: {warning}")
        for warning in warnings
        if warning.cause in _LASTING
    ]


def nearest_rivals(maxima: Sequence[LocalMaximum], own: LocalMaximum) -> tuple[Array, ...]:
    def gap(other: LocalMaximum) -> float:
        return abs(other.objective - own.objective)

    near = [
        other for other in maxima if other.sound and other is not own and gap(other) < _WIDEST_GAP
    ]
    return tuple(other.params for other in sorted(near, key=gap)[:_MOST_RIVALS])
