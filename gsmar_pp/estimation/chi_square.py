"""The result of a Wald, likelihood ratio or score test."""

from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class ChiSquareTest:
    """A test whose statistic is chi-square under its hypothesis. It prints as one line.

    Attributes
    ----------
    name : str
        "Wald", "Likelihood ratio" or "Score".
    statistic : float
        The value of the statistic.
    df : int
        Its degrees of freedom, which is the number of restrictions. A test of equal lambdas has
        more, or another distribution; `wald_test` says when.
    """

    name: str
    statistic: float
    df: int

    @property
    def p_value(self) -> float:
        """The chance of a larger statistic if the hypothesis is true."""
        from scipy.special import chdtrc

        return float(chdtrc(self.df, self.statistic))

    def __repr__(self) -> str:
        return f"{self.name} test: statistic {self.statistic:.4f}, df {self.df}, p-value {self.p_value:.4g}"
