"""The parts for PyMC models of one's own. PyMC loads when one of them is first used."""

from typing import Any

import numpy as np
from pymc.distributions.distribution import Distribution
from pymc.distributions.shape_utils import convert_shape
from pytensor.graph.basic import Variable

from gsmar_pp.bayes import distribution
from gsmar_pp.bayes.ops.stable import stable_tensor


class MixtureAR(Distribution):
    """A mixture autoregression as a PyMC distribution of a (time, series) array.

    It has M regimes, p lags and d series, and follows the equations of `GSMAR`. Any parameter may be
    symbolic, and may have further leading dimensions, which make a panel of independent series.

    Parameters
    ----------
    name : str
        The name of the variable in the model.
    weights : (M,) tensor
        Each regime's probability in the long run. They are positive and sum to 1.
    means : (M, d) tensor
        Each regime's means.
    ar : (M, p, d, d) tensor
        ``ar[m, l, i, j]`` is the effect of variable j at lag l + 1 on variable i, in regime m. Every
        regime must be stable, which `stable_ar` ensures.
    cov : (M, d, d) tensor
        The covariance of each regime's errors.
    df : (M,) tensor, optional
        Degrees of freedom above 2, or infinite for a Gaussian regime, which is the default. A list
        may mix the two, as in ``[np.inf, nu]``.
    observed : (time, d) array or pm.Data, optional
        The series, with more than p rows. PyMC imputes the NaN of an array.
    **kwargs : dict
        Those of any PyMC distribution. Without `observed`, give `shape` or `dims`.

    Notes
    -----
    The log density is the exact log-likelihood, which includes the stationary density of the first
    p rows. It is -inf outside the parameter space, and can be differentiated once in every parameter
    and in the value. A NaN that reaches it, as through ``pm.logp``, is a gap as under
    ``missing="skip"``.

    Examples
    --------
    >>> series = gs.MixtureAR.dist(
    ...     weights=[1], means=[[0]], ar=[[[[0.5]]]], cov=[[[1]]], shape=(100, 1)
    ... )
    >>> series.ndim
    2
    """

    rv_type = distribution.MixtureARRV
    rv_op = distribution.MixtureARRV.rv_op

    def __new__(
        cls,
        name: str,
        *,
        weights: Any,
        means: Any,
        ar: Any,
        cov: Any,
        df: Any = None,
        observed: Any = None,
        **kwargs: Any,
    ) -> Any:
        if not isinstance(observed, Variable) and np.ndim(observed) == 1:
            observed = np.asanyarray(observed, float)[:, None]
        process = {"weights": weights, "means": means, "ar": ar, "cov": cov, "df": df}
        return super().__new__(cls, name, observed=observed, **process, **kwargs)

    @classmethod
    def dist(
        cls,
        *,
        weights: Any,
        means: Any,
        ar: Any,
        cov: Any,
        df: Any = None,
        shape: Any = None,
        **kwargs: Any,
    ) -> Any:
        """Make the distribution outside a model, as for ``pm.logp`` and ``pm.draw``.

        Parameters
        ----------
        weights, means, ar, cov : tensor
            As in `MixtureAR`.
        df : tensor, optional
            As in `MixtureAR`.
        shape : tuple, optional
            It ends with (time, series). Only draws need it.
        **kwargs : dict
            Those of ``dist`` in any PyMC distribution.

        Returns
        -------
        TensorVariable
            The random series.
        """
        process = distribution.process_tensors(weights, means, ar, cov, df)
        shape = convert_shape(shape)
        rows = distribution.rows_in(shape, process)
        return super().dist([*process, rows], shape=shape, **kwargs)


def stable_ar(unconstrained: Any, cov: Any) -> Any:
    """Map any matrices onto the AR matrices of a stable autoregression.

    Parameters
    ----------
    unconstrained : (p, d, d) tensor
        Any numbers. Zeros give no autocorrelation. Further leading dimensions, as for regimes,
        broadcast with those of `cov`.
    cov : (d, d) tensor
        The covariance of the errors, which gives the coefficients their units. The result is stable
        whatever this is, so it need not be the regime's own.

    Returns
    -------
    TensorVariable
        The (p, d, d) AR matrices, which can be differentiated once in both arguments.

    Notes
    -----
    The map is one-to-one onto the stable region. The matrix B of a lag gives the partial
    autocorrelation matrix inv(chol(I + BB')) B, which for one series is b / sqrt(1 + b^2).

    References
    ----------
    Ansley, C. F. and Kohn, R. (1986). A note on reparameterizing a vector autoregressive moving
    average model to enforce stationarity. Journal of Statistical Computation and Simulation 24(2),
    99-106.

    Examples
    --------
    >>> gs.stable_ar([[[0.75]]], [[1]]).eval().round(6).tolist()
    [[[0.6]]]
    """
    return stable_tensor(unconstrained, cov)
