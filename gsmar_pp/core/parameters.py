"""The public parameter vector: its order, names and units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .regimes import Regimes
from .spec import Spec


def pack(spec: Spec, regimes: Regimes) -> Array:
    levels = regimes.means if spec.parametrization == "mean" else regimes.intercepts
    cols, rows = np.triu_indices(spec.d)
    ar = regimes.ar.swapaxes(2, 3).reshape(spec.regimes, -1)
    blocks = np.hstack([levels, ar, regimes.cov[:, rows, cols]])
    return np.concatenate([blocks.ravel(), regimes.weights[:-1], regimes.df[spec.gaussian :]])


def unpack(spec: Spec, params: Array) -> Regimes:
    """The regimes, unchecked."""
    d, count = spec.d, spec.regimes
    blocks, weights, df = np.split(params, np.cumsum([count * spec.regime_size, count - 1]))
    levels, ar, vech = np.split(blocks.reshape(count, -1), [d, d + d * d * spec.p], axis=1)
    cols, rows = np.triu_indices(d)
    cov = np.empty((count, d, d))
    cov[:, rows, cols] = cov[:, cols, rows] = vech
    ar = ar.reshape(count, spec.p, d, d).swapaxes(2, 3)
    weights = np.append(weights, 1 - weights.sum())
    df = np.append(np.full(spec.gaussian, np.inf), df)
    if spec.parametrization == "mean":
        return Regimes(weights, levels, ar, cov, df)
    return Regimes.from_intercepts(weights, levels, ar, cov, df)


@dataclass(frozen=True)
class Entry:
    """What one number of the vector is. `row` and `col` are positions of variables."""

    kind: str
    regime: int
    lag: int | None = None
    row: int | None = None
    col: int | None = None

    def name(self, variables: Sequence[str]) -> str:
        numbers = [str(number) for number in (self.regime, self.lag) if number is not None]
        chosen = [variables[i] for i in (self.row, self.col) if i is not None]
        return f"{self.kind}[{','.join(numbers + chosen)}]"


def entries(spec: Spec) -> list[Entry]:
    d, listing = range(spec.d), []
    for m in range(spec.regimes):
        listing += [Entry(spec.parametrization, m, row=i) for i in d]
        listing += [Entry("ar", m, lag + 1, i, j) for lag in range(spec.p) for j in d for i in d]
        listing += [Entry("cov", m, row=i, col=j) for j in d for i in d[j:]]
    listing += [Entry("weights", m) for m in range(spec.regimes - 1)]
    return listing + [Entry("df", m) for m in range(spec.gaussian, spec.regimes)]


class Units:
    """The affine map from the parameters of standardised series to those in the user's units.

    Derivatives are taken and matrices inverted on the standardised side, where they are well
    conditioned whatever the units. Each parameter is scaled and shifted; an intercept also moves
    with the AR coefficients of its equation.
    """

    def __init__(self, spec: Spec, center: Array, scale: Array) -> None:
        listing = entries(spec)
        self._factor, self._origin = np.ones(len(listing)), np.zeros(len(listing))
        intercepts = {(e.regime, e.row): k for k, e in enumerate(listing) if e.kind == "intercept"}
        self._rows = list(intercepts.values())
        self._coupling = np.zeros((len(intercepts), len(listing)))
        for k, entry in enumerate(listing):
            if entry.row is None:
                continue
            self._factor[k] = scale[entry.row]
            if entry.col is None:
                self._origin[k] = center[entry.row]
            elif entry.kind == "cov":
                self._factor[k] *= scale[entry.col]
            else:
                self._factor[k] /= scale[entry.col]
                if intercepts:
                    self._coupling[entry.regime * spec.d + entry.row, k] = -center[entry.col]

    def to_user(self, standard: Array) -> Array:
        return self._push(standard) + self._origin

    def to_standard(self, params: Array) -> Array:
        moved = params - self._origin
        moved[self._rows] -= self._coupling @ params
        return moved / self._factor

    def _push(self, changes: Array) -> Array:
        """The Jacobian times `changes`, along their first axis."""
        moved = (changes.T * self._factor).T
        moved[self._rows] += self._coupling @ moved
        return moved

    def _pull(self, slopes: Array) -> Array:
        """The transposed inverse of the Jacobian times `slopes`."""
        moved = (slopes.T / self._factor).T
        return moved - self._coupling.T @ moved[self._rows]

    def covariance_to_user(self, cov: Array) -> Array:
        return self._push(self._push(cov).T)

    def hessian_to_user(self, hessian: Array) -> Array:
        return self._pull(self._pull(hessian).T)
