"""Tells a failure of the statistics, which is a result, from any other error, which is not.

The same part fails the same way on any machine if its sample has no sound maximum, or a matrix is
singular. A worker that runs out of threads or memory may well succeed the next time, and a bug is no
property of the sample. So only the first kind enters a checkpoint.
"""

import traceback
from collections import Counter
from typing import Any

import numpy as np

from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp._util.errors import InputError, MemoryLimitError

# What a part gives: JSON values and arrays, so that a checkpoint can keep it. One that failed has
# only the reason, as "failure", and after an error that is not statistical also its "traceback".
Outcome = dict[str, Any]

_NUMERICAL_ERRORS = (np.linalg.LinAlgError, FloatingPointError)


def is_statistical(error: Exception) -> bool:
    if isinstance(error, MemoryLimitError):
        return False
    return isinstance(error, (InputError, *_NUMERICAL_ERRORS))


def failed(error: Exception) -> Outcome:
    reason = " ".join(str(error).split())
    if not isinstance(error, InputError):
        reason = f"{type(error).__name__}: {reason}"
    if is_statistical(error):
        return {"failure": reason}
    return {"failure": reason, "traceback": "".join(traceback.format_exception(error)).rstrip()}


def failure_warnings(reasons: list[str], total: int, parts: str) -> list[Caveat]:
    """One warning if any of `total` parts failed, where `parts` is the word for them."""
    if not reasons:
        return []
    ((commonest, _),) = Counter(reasons).most_common(1)
    return [
        Caveat(
            Code.FAILED_FITS,
            f"{len(reasons):,} of {total:,} {parts} failed and are left out; see failures. "
            f"The commonest reason: {commonest.rstrip('.')}.",
        )
    ]
