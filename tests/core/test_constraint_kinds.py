"""A new constraint describes itself, and the studies and derived fits follow."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pytest

import gsmar_pp as gs
from gsmar_pp.core.constraint_kinds import Kind
from gsmar_pp.core.constraints import _argument
from tests.support.tolerance import codes

pytestmark = pytest.mark.tolerates("grid_edge", "not_nested", "relabelled")


class Marks(Kind):
    """A throwaway with a number for each regime. It says no more than it must."""

    keeps_layout = True

    def read(self, name, value):
        return tuple(value)

    def with_regimes_reordered(self, value, move):
        return np.array(value)[move.order].tolist()


class LongestLag(Marks):
    def read(self, name, value):
        return value

    def suits_any_regimes(self, value):
        return True

    def at_order(self, value, p, highest):
        return min(value, p)

    def keeps_nested(self, value, small, large):
        return True


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Extended(gs.Constraints):
    marks: Any = _argument(Marks())
    longest_lag: Any = _argument(LongestLag())


def test_every_argument_has_a_kind():
    assert all(isinstance(field.metadata["kind"], Kind) for field in fields(gs.Constraints))


def test_a_grid_refuses_it_or_carries_it_to_each_order(macro):
    with pytest.raises(gs.InputError, match="marks here holds for one number of regimes"):
        gs.select(macro, [1, 2], constraints=Extended(marks=[1, 2]))
    found = gs.select(macro, [1, 3], gaussian=1, constraints=Extended(longest_lag=2))
    assert [found.fit_of(p, gaussian=1).model.constraints.longest_lag for p in (1, 3)] == [1, 2]


@pytest.mark.parametrize(
    ("given", "warns"), [({"marks": [1, 2]}, True), ({"longest_lag": 1}, False)]
)
def test_a_test_of_the_regimes_asks_whether_it_nests(macro, given, warns):
    small = gs.GSMAR(macro, 1, gaussian=1).fit()
    large = gs.GSMAR(macro, 1, gaussian=2, constraints=Extended(**given)).fit(seed=1, rounds=8)
    found = gs.regime_test(small, large, 1, rounds=8, seed=1)
    assert ("not_nested" in codes(found.warnings)) == warns


def test_it_follows_the_regimes(macro):
    model = gs.GSMAR(macro["gdp_growth"], 1, student=2, constraints=Extended(marks=[7, 8]))
    moved = model.at([0.4, 0.3, 1.1, 0.6, 0.2, 0.25, 0.6, 10, 500]).to_gaussian()
    assert moved.model.constraints.marks == (8, 7)
