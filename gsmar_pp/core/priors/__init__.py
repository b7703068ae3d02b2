"""The prior: its settings, and its map from standard normal coordinates to the parameters."""

from gsmar_pp.core.priors.settings import Priors

# Pickles of version 0.2.0 look for the class here.
__all__ = ["Priors"]
