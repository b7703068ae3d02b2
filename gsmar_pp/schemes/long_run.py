"""Shocks that are identified by zeros in the long run (Blanchard and Quah 1989)."""

from collections.abc import Sequence

import numpy as np

from gsmar_pp._util.arguments import several
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.identification import Blended, Identification
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.named_shocks import ShockNames
from gsmar_pp.dynamics.processes import LabelledProcess
from gsmar_pp.schemes.scheme import ByRule, Identifier, Scheme, shock_name


class LongRun(Scheme):
    r"""Identify all the shocks by their long-run effects, which form a lower-triangular matrix.

    Only the first shock has a summed effect on the first series, only the first two on the second,
    and so on. The summed effect on a difference is the lasting effect on its level.

    Parameters
    ----------
    names : list of str, optional
        A name for each shock, such as ``["supply", "demand"]``. The default is their numbers.

    Notes
    -----
    With :math:`D_m = I - A_{m1} - \dots - A_{mp}`, the impacts in regime m are
    :math:`B_m = D_m \operatorname{chol}(D_m^{-1} \Omega_m D_m^{-\top})`. The zeros hold within each
    regime, and so in `irf`. They need not hold in `girf`, where a shock can change the regime.

    References
    ----------
    Blanchard, O. J. and Quah, D. (1989). The dynamic effects of aggregate demand and supply
    disturbances. American Economic Review 79(4), 655-673.

    Examples
    --------
    >>> y = gs.example_data()[["gdp_growth", "inflation"]]
    >>> fit = gs.GSMAR(y, p=2, gaussian=1).fit(seed=1)
    >>> scheme = gs.LongRun(["supply", "demand"])
    >>> summed = fit.irf(400, shocks="demand", cumulative="gdp_growth", identification=scheme)
    >>> abs(summed.mean.y.sel(horizon=400, variable="gdp_growth").item()) < 1e-9
    True
    """

    def __init__(self, names: Sequence[str] | None = None) -> None:
        self._names = None if names is None else [shock_name("names", n) for n in several(names)]
        if self._names and len(set(self._names)) < len(self._names):
            raise InputError(f"The names of the shocks must differ, but are {self._names}.")

    def __repr__(self) -> str:
        return f"LongRun({'' if self._names is None else self._names})"

    def _identifier(self, process: LabelledProcess) -> Identifier:
        d = process.regimes.d
        if self._names is not None and len(self._names) != d:
            raise InputError(
                f"LongRun identifies a shock for each of the {d} series, and names has "
                f"{len(self._names)}."
            )
        return ByRule(ShockNames.of(self._names or range(d)), "zeros in the long run", _long_run)


def _long_run(regimes: Regimes) -> Identification:
    """By a QR factorisation, which keeps its digits near a unit root where Cholesky's would not."""
    balanced = regimes.rescaled(0, 1 / regimes.units)
    roots = np.linalg.cholesky(balanced.cov)
    summed = np.linalg.solve(np.eye(regimes.d) - balanced.ar.sum(axis=1), roots)
    turns, upper = np.linalg.qr(summed.swapaxes(1, 2))
    signs = np.sign(np.einsum("mii->mi", upper))
    return Blended(regimes, regimes.units[:, None] * (roots @ turns) * signs[:, None])
