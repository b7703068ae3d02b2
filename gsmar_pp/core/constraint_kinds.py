"""What each argument of `Constraints` means: how it is checked, relabelled, nested and carried over.

The rest of the package asks a constraint's `Kind`, and keeps no list of constraints.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from gsmar_pp._util.arguments import flag, number_between, real_array, several, whole_number
from gsmar_pp._util.arrays import Array, frozen
from gsmar_pp._util.dims import LAG, LAGGED, REGIME, VARIABLE
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import variable_positions
from gsmar_pp._util.wording import join_words
from gsmar_pp.core._native import MAX_DF

FREE, POSITIVE, NEGATIVE, ZERO = "*+-0"
_AR_AXES = (REGIME, LAG, VARIABLE, LAGGED)
_HIGHEST_MIN_DF = 1000

Selections = tuple[dict[str, tuple[Any, ...]], ...]


class Sizes(Protocol):
    """What a constraint may ask of a `Spec`."""

    @property
    def d(self) -> int: ...
    @property
    def p(self) -> int: ...
    @property
    def gaussian(self) -> int: ...
    @property
    def student(self) -> int: ...
    @property
    def regimes(self) -> int: ...


class Reordering(NamedTuple):
    """Regime order[m] of a model of those `sizes` becomes regime m, and so many are then Gaussian."""

    sizes: Sizes
    order: np.ndarray
    gaussian: int

    def places(self, regimes: Sequence[int]) -> list[int]:
        return [int(place) for place in np.argsort(self.order)[list(regimes)]]

    def of_rows(self, matrix: Array, first: int = 0) -> Array:
        """For a matrix with a block of rows for each regime from `first` on."""
        by_regime = matrix.reshape(len(self.order) - first, -1)
        return by_regime[self.order[first:] - first].reshape(matrix.shape)


class Kind(ABC):
    """One argument of `Constraints`. Its methods take the value that `read` gave.

    Where a kind says nothing, a grid refuses it and a test of the regimes warns of it.
    """

    keeps_layout = False  # whether the parameters still go regime by regime
    restricts = True  # rather than only naming something

    @abstractmethod
    def read(self, name: str, value: Any) -> Any:
        """The user's value in its standard form, or an InputError."""

    @abstractmethod
    def with_regimes_reordered(self, value: Any, move: Reordering) -> Any:
        """Or an InputError if it cannot follow."""

    def with_shocks_rearranged(self, value: Any, order: np.ndarray, flips: Array) -> Any:
        """Once shock order[j] times flips[j] has become shock j."""
        return value

    def by_position(self, value: Any, variables: Sequence[str]) -> Any:
        """With any series chosen by position, so that it outlasts a renaming."""
        return value

    def suits_any_regimes(self, value: Any) -> bool:
        """Whether it has a meaning for every number and mix of regimes, as a grid needs."""
        return False

    def at_order(self, value: Any, p: int, highest: int) -> Any:
        """For the model of p lags in a grid that goes up to `highest`. None drops it."""
        return value

    def keeps_nested(self, value: Any, small: Sizes, large: Sizes) -> bool:
        """Whether the large model, under it, still nests a small one that lacks it."""
        return False


class _RegimeBlind(Kind):
    """A constraint that treats all the regimes alike."""

    def with_regimes_reordered(self, value: Any, move: Reordering) -> Any:
        return value

    def suits_any_regimes(self, value: Any) -> bool:
        return True


class SameAR(_RegimeBlind):
    def read(self, name: str, value: Any) -> bool:
        return flag(name, value)

    def keeps_nested(self, value: bool, small: Sizes, large: Sizes) -> bool:
        return small.regimes == 1


class ARMatrix(Kind):
    def read(self, name: str, value: Any) -> Array:
        return _matrix(name, value)

    def with_regimes_reordered(self, value: Array, move: Reordering) -> Array:
        is_of_one_regime = len(value) == move.sizes.d**2 * move.sizes.p
        return value if is_of_one_regime else move.of_rows(value)


class ARZeros(Kind):
    def read(self, name: str, value: Any) -> Selections:
        selections = [value] if isinstance(value, Mapping) else _items(name, value, '[{"lag": 2}]')
        for selection in selections:
            if not isinstance(selection, Mapping) or not set(selection) <= set(_AR_AXES):
                raise InputError(
                    f"Each item of ar_zeros must be a dict with keys among "
                    f"{join_words(map(repr, _AR_AXES))}, not {selection!r}."
                )
        return tuple({key: several(chosen) for key, chosen in item.items()} for item in selections)

    def with_regimes_reordered(self, value: Selections, move: Reordering) -> Any:
        return [
            {**one, REGIME: move.places(one[REGIME])} if REGIME in one else one for one in value
        ]

    def by_position(self, value: Selections, variables: Sequence[str]) -> Any:
        selections: list[dict[str, Any]] = [dict(selection) for selection in value]
        for selection in selections:
            for key, chosen in selection.items():
                if key in (VARIABLE, LAGGED):
                    selection[key] = variable_positions(f"{key!r} in ar_zeros", chosen, variables)
        return selections

    def suits_any_regimes(self, value: Selections) -> bool:
        return not any(REGIME in selection for selection in value)

    def at_order(self, value: Selections, p: int, highest: int) -> Any:
        """A lag beyond the highest order stays, to be refused."""
        kept: list[dict[str, Any]] = []
        for selection in value:
            if LAG not in selection:
                kept.append(selection)
            elif lags := [lag for lag in selection[LAG] if lag not in range(p + 1, highest + 1)]:
                kept.append({**selection, LAG: lags})
        return kept or None


class HAR(_RegimeBlind):
    def read(self, name: str, value: Any) -> tuple[int, ...]:
        spans = [whole_number("A span in har", s, 1) for s in _items(name, value, "[1, 5, 22]")]
        if not spans or len(set(spans)) < len(spans):
            raise InputError(f"har must be different spans, such as [1, 5, 22], not {value!r}.")
        return tuple(sorted(spans))

    def at_order(self, value: Sequence[int], p: int, highest: int) -> Any:
        """A span beyond the highest order stays, to be refused, and so does the shortest."""
        return [span for span in value if span not in range(p + 1, highest + 1)] or value[:1]


class SameMeans(Kind):
    def read(self, name: str, value: Any) -> tuple[tuple[int, ...], ...]:
        groups = []
        for group in _items(name, value, "[[0, 1], [2]]"):
            regimes = _items("A group in same_means", group, "[0, 1]")
            groups.append(tuple(whole_number("A regime in same_means", m, 0) for m in regimes))
        members = [regime for group in groups for regime in group]
        if not all(groups) or len(set(members)) < len(members):
            raise InputError("same_means must have no empty group, and no regime twice.")
        return tuple(groups)

    def with_regimes_reordered(self, value: Any, move: Reordering) -> Any:
        return [move.places(group) for group in value]

    def keeps_nested(self, value: Any, small: Sizes, large: Sizes) -> bool:
        return small.regimes == 1


class FixedWeights(Kind):
    keeps_layout = True

    def read(self, name: str, value: Any) -> Array:
        weights = real_array(name, value)
        if weights.ndim != 1 or not (weights > 0).all():
            raise InputError(f"weights must be one positive number for each regime, not {value!r}.")
        if not abs(weights.sum() - 1) <= 1e-8:
            raise InputError(
                f"weights must sum to 1, but sum to {weights.sum():.9g}. Give one for every regime."
            )
        return frozen(weights / weights.sum())

    def with_regimes_reordered(self, value: Array, move: Reordering) -> Array:
        return value[move.order]

    def keeps_nested(self, value: Array, small: Sizes, large: Sizes) -> bool:
        return small.regimes == 1


class ImpactPattern(_RegimeBlind):
    def read(self, name: str, value: Any) -> tuple[str, ...]:
        rows = []
        for row in _items(name, value, '["+ 0", "* +"]'):
            entries = (
                row.split() if isinstance(row, str) else _items("A row of impact", row, '"* +"')
            )
            rows.append("".join(map(str, entries)))
        if unknown := sorted(set("".join(rows)) - {FREE, POSITIVE, NEGATIVE, ZERO}):
            raise InputError(
                f"impact may hold only *, +, - and 0, not {join_words(map(repr, unknown))}."
            )
        if not rows or any(len(row) != len(rows) for row in rows):
            raise InputError(
                f"impact must be square, but its {len(rows)} rows have {[len(row) for row in rows]} entries."
            )
        # Generic values are singular only where the zeros alone make every W so.
        generic = np.random.default_rng(0).normal(size=(len(rows),) * 2)
        generic[np.array([list(row) for row in rows]) == ZERO] = 0
        if np.linalg.matrix_rank(generic) < len(rows):
            raise InputError(
                "The zeros in impact make W singular: some k shocks affect fewer than k variables."
            )
        return tuple(" ".join(row) for row in rows)

    def with_shocks_rearranged(self, value: Sequence[str], order: np.ndarray, flips: Array) -> Any:
        pattern = np.array([row.split() for row in value])[:, order]
        signed = (flips < 0) & np.isin(pattern, [POSITIVE, NEGATIVE])
        pattern[signed] = np.where(pattern[signed] == POSITIVE, NEGATIVE, POSITIVE)
        return pattern.tolist()

    def keeps_nested(self, value: Sequence[str], small: Sizes, large: Sizes) -> bool:
        """Any two covariances share a free W."""
        return large.regimes <= 2 and set("".join(value)) <= {FREE, " "}


class _OfLambdas(Kind):
    """A matrix with rows for each regime after the first."""

    def with_regimes_reordered(self, value: Array, move: Reordering) -> Array:
        if move.order[0] != 0:
            raise InputError(
                "Another regime would come first, and the constraints on the lambdas are relative "
                "to the first regime. Specify that model and fit it anew."
            )
        return move.of_rows(value, first=1)


class LambdaMatrix(_OfLambdas):
    def read(self, name: str, value: Any) -> Array:
        return _matrix(name, value)

    def with_shocks_rearranged(self, value: Array, order: np.ndarray, flips: Array) -> Array:
        return value.reshape(-1, len(order), value.shape[1])[:, order].reshape(value.shape)


class FixedLambdas(_OfLambdas):
    def read(self, name: str, value: Any) -> Array:
        lambdas = _matrix(name, np.atleast_2d(real_array(name, value)))
        if (lambdas <= 0).any():
            raise InputError("lambdas are ratios of variances, and must be positive.")
        return lambdas

    def with_shocks_rearranged(self, value: Array, order: np.ndarray, flips: Array) -> Array:
        return value[:, order]


class ShockNames(_RegimeBlind):
    restricts = False

    def read(self, name: str, value: Any) -> tuple[str, ...]:
        names = tuple(_items(name, value, '["supply", "demand"]'))
        if not all(isinstance(item, str) for item in names) or len(set(names)) < len(names):
            raise InputError(f"{name} must be different names, not {value!r}.")
        return names

    def with_shocks_rearranged(self, value: Sequence[str], order: np.ndarray, flips: Array) -> Any:
        return [value[j] for j in order] if value else value

    def keeps_nested(self, value: Sequence[str], small: Sizes, large: Sizes) -> bool:
        return True


class FixedDf(Kind):
    keeps_layout = True

    def read(self, name: str, value: Any) -> tuple[float | None, ...] | None:
        fixed = tuple(
            None if df is None else number_between("Each fixed df", df, 2, MAX_DF)
            for df in _items(name, value, "[5, None]")
        )
        return fixed if any(fixed) else None

    def with_regimes_reordered(self, value: Sequence[float | None], move: Reordering) -> Any:
        return [value[m - move.sizes.gaussian] for m in move.order[move.gaussian :]]


class MinDf(_RegimeBlind):
    keeps_layout = True

    def read(self, name: str, value: Any) -> float:
        return number_between(name, value, 2, _HIGHEST_MIN_DF)

    def keeps_nested(self, value: float, small: Sizes, large: Sizes) -> bool:
        """Any floor leaves the Gaussian limit."""
        return not small.student


def pattern_signs(pattern: np.ndarray) -> np.ndarray:
    """1 or -1 where entries of W have a sign, and 0 elsewhere."""
    return (pattern == POSITIVE).astype(np.int64) - (pattern == NEGATIVE)


def _items(name: str, value: Any, example: str) -> list[Any]:
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list, such as {example}, not {value!r}.")
    return list(value)


def _matrix(name: str, value: Any) -> Array:
    matrix = real_array(name, value)
    if matrix.ndim != 2 or not np.isfinite(matrix).all():
        raise InputError(f"{name} must be a matrix of finite numbers; its shape is {matrix.shape}.")
    return frozen(matrix)
