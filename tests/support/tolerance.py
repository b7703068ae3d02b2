"""Every warning of the package fails a test, unless the test names its class or code.

Python's filters cannot see a code, so the warnings are recorded and judged afterwards.
"""

import warnings
from contextlib import contextmanager

import pytest

import gsmar_pp as gs

# Most mixtures of real data have some. tests/estimation/test_warnings.py asserts it.
_EVERYWHERE = ["rivals"]


def codes(found):
    """Of a result's `warnings`, or of those that were caught."""
    return [getattr(one, "message", one).code for one in found]


@contextmanager
def tolerating(item):
    """The warnings that the test's `tolerates` marks name."""
    named = _EVERYWHERE + [one for mark in item.iter_markers("tolerates") for one in mark.args]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gs.FitWarning)
        yield
    raised = [one.message for one in caught if isinstance(one.message, gs.FitWarning)]
    unexpected = {f"{one.code}: {one}" for one in raised if not {one.code, type(one)} & set(named)}
    if unexpected:
        pytest.fail("\n".join(["Unexpected warnings:", *sorted(unexpected)]))
