"""Quantile and Pearson residuals, and the tests of the former."""
