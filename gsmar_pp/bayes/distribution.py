"""The random variable behind `gs.MixtureAR`: its arguments, draws, density and support point."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Constant, Variable
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.random.utils import normalize_size_param

from gsmar_pp._util.arguments import real_array
from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes.ops.mixture import PROCESS_SIGNATURE, MixtureLoglikOp
from gsmar_pp.bayes.ops.simulation import CORE_NDIMS, random_series, regimes_of

_CORE_SHAPES = {"weights": "M", "means": "Md", "ar": "Mpdd", "cov": "Mdd", "df": "M"}


class MixtureARRV(SymbolicRandomVariable):
    """A stationary series. Its last parameter is the number of rows."""

    name = "mixture_ar"
    extended_signature = f"[rng],[size],{PROCESS_SIGNATURE},()->[rng],(t,d)"
    _print_name = ("MixtureAR", "\\operatorname{MixtureAR}")

    @classmethod
    def rv_op(cls, *parameters: Any, size: Any = None, rng: Any = None) -> Any:
        inputs = [normalize_rng_param(rng), normalize_size_param(size), *parameters]
        rng, size, *process, rows = inner = [one.type() for one in inputs]
        if rv_size_is_none(inputs[1]):
            size = implicit_size_from_params(*process, ndims_params=CORE_NDIMS)
        next_rng, series = random_series(rng, size, process, rows)
        return cls(inputs=inner, outputs=[next_rng, series.astype(pytensor.config.floatX)])(*inputs)


def process_tensors(weights: Any, means: Any, ar: Any, cov: Any, df: Any) -> list[Any]:
    """The user's arguments, checked as far as their shapes and values are known."""
    weights = _as_tensor("weights", weights)
    df = _gaussian_df(weights) if df is None else df
    given = zip(_CORE_SHAPES, (weights, means, ar, cov, df), strict=True)
    process = [_as_tensor(name, value) for name, value in given]
    _check_static_shapes(process)
    is_plain = zip(process, CORE_NDIMS, strict=True)
    if all(isinstance(one, Constant) and one.ndim == ndim for one, ndim in is_plain):
        regimes_of(*(one.data for one in process))
    return process


def _gaussian_df(weights: Any) -> Any:
    if None in weights.type.shape[-1:]:
        return pt.full(weights.shape[-1:], np.inf)
    return np.full(weights.type.shape[-1:], np.inf)


def _has_variables(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_has_variables, value))
    return isinstance(value, Variable)


def _as_tensor(name: str, value: Any) -> Any:
    """Nested lists may mix numbers and variables, as in df=[np.inf, nu]."""
    if not _has_variables(value):
        return pt.as_tensor(real_array(name, value))
    if isinstance(value, Variable):
        return pt.as_tensor(value)
    return pt.stack([_as_tensor(name, part) for part in value])


def _check_static_shapes(process: Sequence[Any]) -> None:
    sizes: dict[str, int] = {}
    for (name, letters), tensor in zip(_CORE_SHAPES.items(), process, strict=True):
        shape = tensor.type.shape
        fits = len(shape) >= len(letters) and all(
            size is None or sizes.setdefault(letter, size) == size
            for letter, size in zip(letters[::-1], shape[::-1], strict=False)
        )
        if not fits:
            known = ", ".join(f"{letter} = {size}" for letter, size in sizes.items())
            raise InputError(
                f"{name} must have shape ({', '.join(letters)}), for M regimes, p lags and d series"
                f"{known and ', with '}{known}, not {shape}."
            )


def rows_in(shape: Any, process: Sequence[Any]) -> Any:
    """Without a shape there are 0, which suits a density, and which a draw refuses."""
    if shape is None:
        return pt.constant(0, dtype="int64")
    if len(shape) < 2:
        raise InputError(
            "A MixtureAR has two dimensions, (time, series), in its shape, dims and data. For one "
            "series, use y[:, None]."
        )
    d = process[1].type.shape[-1]
    if isinstance(shape[-1], int) and d not in (None, shape[-1]):
        raise InputError(f"The process has {d} series, but its shape or data have {shape[-1]}.")
    return pt.as_tensor(shape[-2]).astype("int64")


@_logprob.register(MixtureARRV)
def _log_density(op: Any, values: Any, rng: Any, size: Any, *parameters: Any, **kwargs: Any) -> Any:
    (series,) = values
    if series.ndim < 2:
        raise InputError(
            "The value must have shape (time, series). For one series, use y[:, None]."
        )
    loglik, *_ = Blockwise(MixtureLoglikOp())(*parameters[:-1], series)
    return loglik


@_support_point.register(MixtureARRV)
def _process_mean(op: Any, variable: Any, rng: Any, size: Any, *parameters: Any) -> Any:
    weights, means, *_ = parameters
    mean = (weights[..., None] * means).sum(axis=-2, keepdims=True)
    return pt.full(variable.shape, mean, dtype=variable.dtype)
