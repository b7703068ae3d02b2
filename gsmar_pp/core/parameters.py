"""The public parameter vector: its order and names, to and from the regimes' values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caching import Caching
from gsmar_pp.core import shocks
from gsmar_pp.core.constraint_map import ConstraintMap, build_map, fixed_df
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec


@dataclass(frozen=True)
class Entry:
    """What one number of a vector is, such as the AR coefficient of some regime, lag and pair."""

    kind: str  # how its name starts: "ar", "cov", ...
    regimes: tuple[int, ...] = ()  # several where they share it
    lag: int | None = None  # or the span of a har
    row: int | None = None  # the positions of variables
    col: int | None = None
    shock: int | None = None
    index: int | None = None  # of a psi or a gamma
    regressor: int | None = None

    def name(
        self, variables: Sequence[str], shock_names: Sequence[str | int], regressors: Sequence[str]
    ) -> str:
        parts = ["+".join(map(str, self.regimes)) or None, self.lag, self.index]
        parts += [variables[i] for i in (self.row, self.col) if i is not None]
        if self.shock is not None:
            parts.append(shock_names[self.shock])
        if self.regressor is not None:
            parts.append(regressors[self.regressor])
        return f"{self.kind}[{','.join(str(part) for part in parts if part is not None)}]"


class Parameters(Caching):
    """The vector of one specification. docs/model.md gives its order.

    The full vector is that of the model without constraints. `map` expands the free parameters to
    it, and `pack` and `unpack` go between those and the regimes.
    """

    def __init__(self, spec: Spec, constraint_map: ConstraintMap | None = None) -> None:
        self.spec = spec
        self.map = constraint_map or build_map(spec)
        self._vech = np.triu_indices(spec.d)[::-1]

    @cached_property
    def full_entries(self) -> list[Entry]:
        spec = self.spec
        d = range(spec.d)
        listing = []
        for m in range(spec.regimes):
            listing += [Entry(spec.parametrization, (m,), row=i) for i in d]
            listing += [
                Entry("ar", (m,), lag + 1, i, j) for lag in range(spec.p) for j in d for i in d
            ]
            listing += [Entry("cov", (m,), row=i, col=j) for j in d for i in d[j:]]
        listing += [Entry("weights", (m,)) for m in range(spec.regimes - 1)]
        listing += [Entry("df", (m,)) for m in range(spec.gaussian, spec.regimes)]
        if spec.structural:
            listing += [Entry("impact", row=i, shock=j) for i in d for j in d]
            listing += [Entry("lambdas", (m,), shock=j) for m in range(1, spec.regimes) for j in d]
        listing += [Entry("exog", row=i, regressor=j) for j in range(spec.regressors) for i in d]
        return listing

    @cached_property
    def entries(self) -> list[Entry]:
        """A parameter that is not simply one value of some regimes is a har, a psi or a gamma."""
        ends = self.map.first_entries[1:]
        alone = (self.map.values == 1) & (np.bincount(self.map.rows)[self.map.rows] == 1)
        listing = []
        seen: Counter[str] = Counter()
        for rows, plain in zip(np.split(self.map.rows, ends), np.split(alone, ends), strict=True):
            moved = [self.full_entries[row] for row in rows]
            kind = moved[0].kind
            regimes = tuple(m for entry in moved for m in entry.regimes)
            if kind == "ar" and self.spec.constraints.har:
                span = max(entry.lag or 0 for entry in moved)
                shared = tuple(sorted(set(regimes)))
                listing.append(replace(moved[0], kind="har", regimes=shared, lag=span))
            elif plain.all() and len({(e.lag, e.row, e.col, e.shock) for e in moved}) == 1:
                listing.append(replace(moved[0], regimes=regimes))
            else:
                listing.append(Entry("psi" if kind == "ar" else "gamma", index=seen[kind]))
            seen[kind] += 1
        return listing

    def full_vector(self, regimes: Regimes) -> Array:
        spec = self.spec
        levels = regimes.means if spec.parametrization == "mean" else regimes.intercepts
        ar = regimes.ar.swapaxes(2, 3).reshape(spec.regimes, -1)
        blocks = np.hstack([levels, ar, regimes.cov[:, *self._vech]])
        parts = [blocks.ravel(), regimes.weights[:-1], regimes.df[spec.gaussian :]]
        structure = regimes.structure if spec.structural else np.empty(0)
        return np.concatenate([*parts, structure, regimes.exog.T.ravel()])

    def pack(self, regimes: Regimes) -> Array:
        """The vector of regimes that meet the constraints."""
        full = self.full_vector(regimes)
        return full if self.map.is_identity else self.map.contract(full)

    def unpack(self, params: Array) -> Regimes:
        """The regimes, unchecked."""
        spec = self.spec
        d = spec.d
        count = spec.regimes
        ends = np.cumsum([count * spec.regime_size, count - 1, spec.student])
        full = self.map.expand(params)
        blocks, weights, df, structure, exog = np.split(full, [*ends, len(full) - spec.exog_size])
        levels, ar, vech = np.split(blocks.reshape(count, -1), [d, d + d * d * spec.p], axis=1)
        cov = np.empty((count, d, d))
        cov[:, *self._vech] = cov[:, *self._vech[::-1]] = vech
        regimes = Regimes(
            np.append(weights, 1 - weights.sum()),
            levels,
            ar.reshape(count, spec.p, d, d).swapaxes(2, 3),
            cov,
            np.append(np.full(spec.gaussian, np.inf), df),
            exog=exog.reshape(-1, d).T,
        )
        if spec.structural:
            regimes = regimes.with_structure(structure[: d * d].reshape(d, d), structure[d * d :])
        return regimes if spec.parametrization == "mean" else regimes.with_intercepts(levels)

    def redundant(self, standard: Regimes) -> int:
        """In how many directions W and the lambdas can move without changing any Omega."""
        if not self.spec.structural:
            return 0
        jacobian = shocks.covariance_jacobian(standard)
        end = len(self.map.offset) - self.spec.exog_size
        first_row = end - len(jacobian)
        structural = (self.map.rows >= first_row) & (self.map.rows < end)
        rows = self.map.rows[structural] - first_row
        columns = self.map.columns[structural] - self.map.columns[structural].min()
        by_parameter = np.zeros((columns.max() + 1, jacobian.shape[1]))
        np.add.at(by_parameter, columns, self.map.values[structural, None] * jacobian[rows])
        by_parameter /= np.linalg.norm(by_parameter, axis=1, keepdims=True)
        return len(by_parameter) - int(np.linalg.matrix_rank(by_parameter, tol=1e-9))

    def holds(self, regimes: Regimes) -> bool:
        """Whether regimes, in units of about 1, meet the constraints other than the signs."""
        full = self.full_vector(regimes)
        again = self.full_vector(self.unpack(self.map.contract(full)))
        return np.allclose(again, full, rtol=1e-7, atol=1e-9) and not self.below_min_df(regimes)

    def below_min_df(self, regimes: Regimes) -> list[int]:
        """The regimes whose free degrees of freedom are under their floor."""
        free = self.spec.gaussian + np.flatnonzero(fixed_df(self.spec) == 0)
        return [m for m in free.tolist() if regimes.df[m] < (self.map.min_df or 0)]
