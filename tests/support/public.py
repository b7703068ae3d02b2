"""The public classes and callables."""

import inspect

import gsmar_pp as gs
from gsmar_pp.api import draws
from gsmar_pp.api.decomposition import Decomposition
from gsmar_pp.api.forecast import Forecast
from gsmar_pp.api.identified_shocks import IdentifiedShocks
from gsmar_pp.api.residual_tests import ResidualTests
from gsmar_pp.api.responses import Responses, VarianceShares
from gsmar_pp.bayes.evidence import Evidence
from gsmar_pp.display.summary import Summary
from gsmar_pp.estimation.chi_square import ChiSquareTest
from gsmar_pp.studies.backtest.result import Backtest
from gsmar_pp.studies.bootstrapping import Bootstrap
from gsmar_pp.studies.forecasting import Forecasts
from gsmar_pp.studies.regime_tests import RegimeTest
from gsmar_pp.studies.selection import Selection

FUNCTIONS = [getattr(gs, name) for name in gs.__all__ if inspect.isfunction(getattr(gs, name))]
CONSTRUCTED = [gs.GSMAR, gs.Constraints, gs.Priors, gs.Process, gs.Instrument, gs.Signs, gs.LongRun]
RETURNED = [
    *(gs.Results, gs.Posterior, Summary, ChiSquareTest, ResidualTests, Evidence),
    *(draws.Simulation, Forecast, Responses, VarianceShares, draws.Bands, Decomposition),
    *(Selection, RegimeTest, Bootstrap, Backtest, IdentifiedShocks, gs.Pool, Forecasts),
]


def members(kind):
    """The public names of a class, with the fields of a dataclass."""
    names = {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}
    return sorted(name for name in names if not name.startswith("_"))
