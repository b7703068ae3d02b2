"""The search for the maxima of the likelihood. `maximise.py` is the place to start."""
