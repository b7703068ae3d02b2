"""A model at estimated or given values. Each module here adds one group of its members."""

from gsmar_pp.api.results.dynamics import DynamicMembers
from gsmar_pp.api.results.presentation import PresentationMembers
from gsmar_pp.api.results.tests import TestMembers


class Results(PresentationMembers, DynamicMembers, TestMembers):
    """What `GSMAR.fit` and `GSMAR.at` return. It is not constructed directly."""
