"""A model at estimated or given values. Each module here adds one group of its members."""

from .dynamics import DynamicMembers
from .presentation import PresentationMembers
from .tests import TestMembers


class Results(PresentationMembers, DynamicMembers, TestMembers):
    """What `GSMAR.fit` and `GSMAR.at` return. It is not constructed directly."""
