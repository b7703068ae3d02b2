"""The prior, as a map from independent standard normal coordinates to the parameters."""
