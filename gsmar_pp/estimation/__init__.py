"""Maximum likelihood: the search, soundness, standard errors and hypothesis tests."""
