"""Gaussian and Student's t mixture autoregressions.

The names in ``__all__``, and the members of what they return, are the public interface. The
subpackages are private.
"""

from .core.constraints import Constraints
from .core.errors import FitWarning, InputError
from .core.priors import Priors
from .io.example import example_data
from .io.series import read_series
from .loading import load, read_r
from .model import GSMAR
from .posterior import Posterior
from .process import Process
from .results import Results
from .studies.backtesting import backtest
from .studies.bootstrapping import bootstrap
from .studies.regime_tests import regime_test
from .studies.selection import select

__version__ = "0.1.0"

GSMVAR = GSMAR

__all__ = [
    "GSMAR",
    "GSMVAR",
    "Constraints",
    "FitWarning",
    "InputError",
    "Posterior",
    "Priors",
    "Process",
    "Results",
    "backtest",
    "bootstrap",
    "example_data",
    "load",
    "read_r",
    "read_series",
    "regime_test",
    "select",
]
