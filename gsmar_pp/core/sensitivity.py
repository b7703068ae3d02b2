"""How the regimes' values respond to each standardised parameter."""

from collections.abc import Callable

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.parameters import Parameters
from gsmar_pp.core.regimes import Regimes

_RELATIVE_STEP = 1e-5


def small_steps(parameters: Parameters, point: Array) -> Array:
    """Steps that are small beside the size of what each parameter moves."""
    regimes = parameters.unpack(point)
    spread = np.sqrt(np.einsum("mii->mi", regimes.cov))
    room_to_unit_root = np.minimum(1, 100 * (1 - abs(regimes.roots[:, 0])))
    sizes = []
    for entry, value in zip(parameters.full_entries, parameters.map.expand(point), strict=True):
        m = entry.regimes[0] if entry.regimes else 0
        match entry.kind:
            case "cov":
                sizes.append(spread[m, entry.row] * spread[m, entry.col])
            case "impact":
                sizes.append(spread[0, entry.row])
            case "weights":
                sizes.append(min(value, regimes.weights[-1]))
            case "lambdas":
                sizes.append(value)
            case "df":
                sizes.append(value - 2)
            case "ar":
                sizes.append(room_to_unit_root[m])
            case _:
                sizes.append(1)
    return _RELATIVE_STEP * parameters.map.smallest_by_column(np.array(sizes))


def jacobian(parameters: Parameters, point: Array, function: Callable[[Regimes], Array]) -> Array:
    """Central differences of a smooth function of the regimes, with the parameter last."""

    def difference(k: int, step: float) -> Array:
        above = point.copy()
        below = point.copy()
        above[k] += step
        below[k] -= step
        try:
            change = function(parameters.unpack(above)) - function(parameters.unpack(below))
        except (InputError, np.linalg.LinAlgError):
            if step < 1e-12 * max(abs(point[k]), 1e-3):
                raise InputError(
                    "The estimate is on the edge of the parameter space, where it has no derivatives."
                ) from None
            return difference(k, step / 30)
        return change / (above[k] - below[k] or np.nan)  # a weight can be too near 1 to move

    steps = small_steps(parameters, point)
    return np.stack([difference(k, step) for k, step in enumerate(steps)], axis=-1)
