"""The two random variables of `to_pymc`: the prior's coordinates, and the series given those."""

from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.basic import NormalRV
from pytensor.tensor.random.utils import normalize_size_param

from gsmar_pp._util.arrays import Array
from gsmar_pp.bayes.coordinates import Coordinates
from gsmar_pp.bayes.ops.series import TERMS, SeriesLoglikOp, with_gaps
from gsmar_pp.bayes.ops.simulation import random_series
from gsmar_pp.bayes.symbolic_values import symbolic_values


class _StartedNormalRV(NormalRV):
    """A normal whose support point is given.

    PyMC's `initval` would do, but PyMC refuses to transform a model that has one, as it must for
    nutpie and for the pointwise log-likelihood.
    """

    __props__ = (*NormalRV.__props__, "start")

    def __init__(self, start: tuple[float, ...], **options: Any) -> None:
        super().__init__(**options)
        self.start = start


@_support_point.register(_StartedNormalRV)
def _start(op: _StartedNormalRV, variable: Any, *inputs: Any) -> Any:
    return pt.as_tensor(np.array(op.start, variable.dtype))


def standard_normal(start: Array) -> Any:
    op = _StartedNormalRV(tuple(start.tolist()))
    node = op.make_node(normalize_rng_param(None), start.shape, pt.zeros(()), pt.ones(()))
    return node.default_output()


class _SeriesRV(SymbolicRandomVariable):
    """Its inputs are the generator, the point, the data, the flags, the regressors and ModelArrays.

    The data give a draw its length and any initial rows. The density reads its own value instead.
    """

    name = "mixture_ar"
    extended_signature = "[rng],(n),(t,d),(e),(t,k),(a),(b),(c),(f)->[rng],(t,d)"
    _print_name = ("MixtureAR", "\\operatorname{MixtureAR}")


def series_variable(
    coordinates: Coordinates, point: Any, data: Any, excluded: Any, regressors: Any
) -> Any:
    """`excluded` flags rows, and may be empty. So may the columns of `regressors`."""
    spec = coordinates.likelihood.spec
    arrays = (point, data, excluded, regressors, *coordinates.arrays)
    inputs = [normalize_rng_param(None), *map(pt.as_tensor, arrays)]
    rng, point, data, excluded, regressors, _, _, *program = inner = [one.type() for one in inputs]

    values = symbolic_values(coordinates.likelihood, point, program)
    df = pt.concatenate([np.full(spec.gaussian, np.inf), values["df"]])
    process = [values["weights"], values["mean"], values["ar"], values["cov"], df]
    effects = regressors @ values["exog"].T if spec.regressors else 0
    initial = (_usable(data, excluded) - effects)[: spec.p] if spec.conditional else None
    next_rng, series = random_series(
        rng, normalize_size_param(None), process, data.shape[0], initial
    )
    series = (series + effects).astype(pytensor.config.floatX)
    return _SeriesRV(inputs=inner, outputs=[next_rng, series])(*inputs)


def _usable(series: Any, excluded: Any) -> Any:
    return series if excluded.type.shape == (0,) else with_gaps(series, excluded)


def loglik_terms(variable: Any, series: Any) -> Any:
    """One for each date that counts."""
    return _terms(None, [series], *variable.owner.inputs)


@_logprob.register(_SeriesRV)
def _terms(op: Any, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    _, point, _, excluded, regressors, *model = inputs
    series = _usable(values[0], excluded)
    return SeriesLoglikOp(by_date=True)(point, series, regressors, *model)[TERMS]


@_support_point.register(_SeriesRV)
def _data(op: Any, variable: Any, rng: Any, point: Any, data: Any, *others: Any) -> Any:
    return data
