"""The prior, the posterior and its draws. `methods.py` has each method from end to end."""
