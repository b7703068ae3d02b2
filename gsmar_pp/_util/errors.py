"""The package's exception and warning."""

import os
import sys
import warnings

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class InputError(ValueError):
    """Wrong input. The message names the argument, column or date, and the remedy.

    It is a ValueError.
    """

    __module__ = "gsmar_pp"


class AbsentAttributeError(InputError, AttributeError):
    """Raised by a property that this model does not have, so that `hasattr` gives False."""


class MemoryLimitError(InputError):
    """A request that is too large for this machine, though another might hold it."""


class FitWarning(UserWarning):
    """A reason to doubt the data or an estimate. The result's `warnings` keeps its text."""

    __module__ = "gsmar_pp"


def warn(*messages: str) -> None:
    """Issue each as a FitWarning that points at the caller's line, not ours."""
    level = 1
    frame = sys._getframe()  # noqa: SLF001
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        level += 1
        frame = frame.f_back
    for message in messages:
        warnings.warn(message, FitWarning, stacklevel=level)
