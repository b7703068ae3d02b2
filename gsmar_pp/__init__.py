"""Gaussian and Student's t mixture autoregressions.

The names in ``__all__``, and the members of what they return, are the public interface. The
subpackages are private.
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from gsmar_pp._loading import load, read_r
from gsmar_pp._util.caveats import AccuracyWarning, DataWarning, FitWarning, SearchWarning
from gsmar_pp._util.errors import InputError
from gsmar_pp.api.autofit import autofit
from gsmar_pp.api.model import GSMAR
from gsmar_pp.api.pool import Pool, pool
from gsmar_pp.api.posterior import Posterior
from gsmar_pp.api.process import Process
from gsmar_pp.api.results import Results
from gsmar_pp.core.constraints import Constraints
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.data.example import example_data
from gsmar_pp.reader.series import read_series
from gsmar_pp.schemes.instrument import Instrument
from gsmar_pp.schemes.long_run import LongRun
from gsmar_pp.schemes.signs import Signs
from gsmar_pp.studies.backtest.run import backtest
from gsmar_pp.studies.bootstrapping import bootstrap
from gsmar_pp.studies.forecasting import forecast_each
from gsmar_pp.studies.regime_tests import regime_test
from gsmar_pp.studies.selection import select

if _TYPE_CHECKING:
    from gsmar_pp.api.pymc_parts import MixtureAR, stable_ar

__version__ = "0.2.0"

GSMVAR = GSMAR

__all__ = [
    "GSMAR",
    "GSMVAR",
    "AccuracyWarning",
    "Constraints",
    "DataWarning",
    "FitWarning",
    "InputError",
    "Instrument",
    "LongRun",
    "MixtureAR",
    "Pool",
    "Posterior",
    "Priors",
    "Process",
    "Results",
    "SearchWarning",
    "Signs",
    "autofit",
    "backtest",
    "bootstrap",
    "example_data",
    "forecast_each",
    "load",
    "pool",
    "read_r",
    "read_series",
    "regime_test",
    "select",
    "stable_ar",
]


def __getattr__(name: str) -> object:
    """The public names that are not imported above need PyMC, which takes seconds to load."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from gsmar_pp.api import pymc_parts

    return getattr(pymc_parts, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
