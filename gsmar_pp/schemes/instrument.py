"""A shock that is identified by an external instrument."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp._util.dims import REGIME, SHOCK, axis
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import variable_positions
from gsmar_pp.core.identification import Structural
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data import dates
from gsmar_pp.data.instruments import instrument_on_rows, read_instrument
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.named_shocks import REST, ShockNames
from gsmar_pp.dynamics.processes import IdentifiedDraws, LabelledProcess, ProcessDraws
from gsmar_pp.schemes.proxy import Proxy, Regression, first_stage, least_dates
from gsmar_pp.schemes.scheme import Findings, Identified, Identifier, Scheme, shock_name

_WEAK = 10  # the rule of thumb of Staiger and Stock (1997)
_SELDOM = 30  # dates, below which neither the F statistics nor the bands can be trusted
_FEWEST_DATES = 12
_DRAWS_FOR_WARNINGS = 15


class Instrument(Scheme):
    r"""Identify one shock by a series that is correlated with it, and with no other shock.

    Each regime gets impacts of its own. The bands of a posterior or a bootstrap include the
    instrument's own noise, and `identify` gives the first stage in each regime.

    Parameters
    ----------
    z : Series or array
        The instrument, such as the surprises in an interest rate around policy meetings. A Series is
        matched to the data by date, and may be shorter or have gaps. An array has a value or NaN for
        each row. Zeros count as values.
    variable : name or position
        The series that the shock raises, and whose error the first stage explains.
    name : str, optional
        The name of the shock. The default is that of `z`, or else "instrument".

    Raises
    ------
    InputError
        If `z` is not one series of numbers. When it is used: if it shares too few dates with the
        data, is constant on them or has another frequency, or if `variable` is unknown.

    Notes
    -----
    Let :math:`P_{mt}` be the `regime_probabilities`, and :math:`u_{mt} = (y_t - \mu_{mt}) /
    \sqrt{\omega_{mt}}`. One regression of z on :math:`P_{mt}` and :math:`P_{mt} u_{mt}`, for all the
    regimes, gives the slopes :math:`\gamma_m`. The impacts are proportional to :math:`S_m \gamma_m`,
    where :math:`S_m` is the covariance of :math:`u_{mt}` under the weights :math:`P_{mt}`.

    References
    ----------
    Mertens, K. and Ravn, M. O. (2013). The dynamic effects of personal and corporate income tax
    changes in the United States. American Economic Review 103(4), 1212-1247.

    Gertler, M. and Karadi, P. (2015). Monetary policy surprises, credit costs, and economic activity.
    American Economic Journal: Macroeconomics 7(1), 44-76.

    Examples
    --------
    Here a noisy copy of a recursive shock stands in for an instrument.

    >>> import numpy as np
    >>> fit = gs.GSMAR(gs.example_data()[["inflation", "tbill"]], p=2, gaussian=1).fit(seed=1)
    >>> z = fit.structural_shocks[1] + np.random.default_rng(1).normal(size=fit.nobs)
    >>> policy = gs.Instrument(z, "tbill", name="policy")
    >>> bool(fit.identify(policy).first_stage["f"].min() > 10)
    True
    >>> fit.girf(8, identification=policy, impact=("tbill", 0.25), seed=1).mean.y.shape
    (9, 2, 1)
    """

    def __init__(self, z: Any, variable: str | int, *, name: str | None = None) -> None:
        self._series = read_instrument(z)
        self._variable = variable
        own = self._series.name
        default = own if own and own.strip() and own != REST else "instrument"
        self._name = default if name is None else shock_name("name", name)

    def __repr__(self) -> str:
        count = self._series.values.count()
        return f"Instrument(<{count:,} values>, {self._variable!r}, name={self._name!r})"

    def _identifier(self, process: LabelledProcess) -> Identifier:
        if process.sample is None:
            raise InputError("A Process has no data to match an instrument to; use a fit.")
        sample, regimes = process.sample, process.regimes
        (variable,) = variable_positions("variable", [self._variable], process.variables)
        values = instrument_on_rows(self._series, sample)[regimes.p :]
        shared = np.flatnonzero(sample.counted(regimes.p) & ~np.isnan(values))
        z = values[shared]
        if len(z) < (least := max(regimes.count * least_dates(regimes.d), _FEWEST_DATES)):
            raise InputError(
                f"The instrument shares too few dates with the data: {len(z)}, where this model "
                f"needs {least}. It has {dates.sample_span(self._series.values.dropna().index)}, "
                f"and the model's errors have {dates.sample_span(sample.frame.index[regimes.p :])}."
            )
        if np.ptp(z) <= 1e-12 * abs(z).max():
            raise InputError(
                f"The instrument is constant on the {len(z):,} dates that it shares with the data, "
                "so it tells nothing about any shock."
            )
        z = z / abs(z).max()
        proxy = Proxy(sample, shared, (z - z.mean()) / z.std(), variable)
        called = "" if self._series.name is None else f" {self._series.name}"
        return _ByInstrument(ShockNames.of([self._name]), f"the instrument{called}", proxy)


@dataclass(frozen=True, eq=False)
class _ByInstrument(Identifier):
    proxy: Proxy

    def identify(
        self, process: LabelledProcess, draws: ProcessDraws | None, run: Run
    ) -> Identified:
        proxy = self.proxy
        if not Regression.of(proxy, process.regimes, np.ones(len(proxy.z))).is_known.any():
            raise InputError("The instrument is uncorrelated with all the errors of the model.")
        noisy = None
        if draws is not None:
            rules = [partial(proxy.noisy_identification, draw) for draw in range(len(draws))]
            noisy = IdentifiedDraws.one_each(draws, rules)
        stages = self._first_stage(_judges(process, draws, _DRAWS_FOR_WARNINGS))
        return Identified(
            replace(process, rule=proxy.identification),
            noisy,
            randomness="" if draws is None else "the instrument's noise",
            warnings=self._warnings(process, stages),
            findings=partial(self._findings, process, draws),
        )

    def _first_stage(self, judges: Sequence[Regimes]) -> pd.DataFrame:
        medians = np.median([first_stage(self.proxy, regimes) for regimes in judges], axis=0)
        return pd.DataFrame(medians, axis(REGIME, range(len(medians))), ["f", "robust_f", "dates"])

    def _correlations(self, process: LabelledProcess, judges: Sequence[Regimes]) -> pd.Series:
        """With the shocks of W."""
        found = []
        for regimes in judges:
            shocks = Structural(regimes).observed_shocks(self.proxy.observed(regimes))
            found.append(np.corrcoef(self.proxy.z, shocks.T)[0, 1:])
        return pd.Series(np.median(found, axis=0), axis(SHOCK, process.shocks), name="correlation")

    def _findings(self, process: LabelledProcess, draws: ProcessDraws | None) -> Findings:
        judges = _judges(process, draws, None)
        medians = " (medians over the draws)" if len(judges) > 1 else ""
        stages = self._first_stage(judges)
        values: dict[str, Any] = {"first_stage": stages}
        tables = {f"First stage for {process.variables[self.proxy.variable]}{medians}": stages}
        if process.regimes.impact is not None:
            values["correlations"] = found = self._correlations(process, judges)
            tables[f"The instrument and the shocks of W{medians}"] = found.to_frame()
        shared = process.data.frame.index[process.regimes.p :][self.proxy.dates]
        facts = [("Instrument", dates.sample_span(shared))]
        return Findings(values, facts, tables, self._warnings(process, stages))

    def _warnings(self, process: LabelledProcess, stages: pd.DataFrame) -> list[Caveat]:
        found = []
        for m, (f, robust_f, count) in enumerate(stages.to_numpy()):
            where = f" in regime {m}" if len(stages) > 1 else ""
            if f == 0:
                text = (
                    f"The instrument tells nothing of the shock{where}, where it is seen on "
                    f"{count:.0f} dates. An estimate takes the relative impacts of another regime, "
                    "and draws take any at random. Read no responses that involve this regime."
                )
                found.append(Caveat(Code.SELDOM_SEEN, text))
                continue
            if count < _SELDOM:
                text = (
                    f"The instrument is seldom seen{where}: on about {count:.0f} dates. The impacts "
                    "there rest on those alone, and their bands and F statistics are rough."
                )
                found.append(Caveat(Code.SELDOM_SEEN, text))
            if min(f, robust_f) < _WEAK:
                text = (
                    f"The instrument is weak{where}: its first stage for "
                    f"{process.variables[self.proxy.variable]!r} has F = {f:.1f}, and {robust_f:.1f} "
                    f"with robust errors, where {_WEAK} is the usual least. The impacts there are "
                    "poorly determined, and their bands can mislead."
                )
                found.append(Caveat(Code.WEAK_INSTRUMENT, text))
        return found


def _judges(
    process: LabelledProcess, draws: ProcessDraws | None, most: int | None
) -> list[Regimes]:
    """The parameters that the diagnostics are of: the estimate, or else some of the draws."""
    if draws is None or draws.estimate is not None:
        return [process.regimes]
    chosen = draws.thinned_draws
    step = 1 if most is None else -(-len(chosen) // most)
    return [draws.process(draw).regimes for draw in chosen[::step]]
