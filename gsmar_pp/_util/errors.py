"""The package's exception and warning."""

import os
import sys
import warnings

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class InputError(ValueError):
    """Wrong input. The message names the argument, column or date, and the remedy."""

    __module__ = "gsmar_pp"


class FitWarning(UserWarning):
    """A doubt about the data or an estimate."""

    __module__ = "gsmar_pp"


def warn(message: str) -> None:
    """Raise a FitWarning that points at the caller's line, not ours."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, FitWarning, stacklevel=level)
