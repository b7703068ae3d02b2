"""Finding the modes of the posterior, folding them onto one, and running NUTS on the fold."""
