"""The data that ship with the package."""

from importlib.resources import files

import pandas as pd


def example_data() -> pd.DataFrame:
    """US quarterly `gdp_growth`, `inflation` and `tbill` from 1959Q2 to 2009Q3.

    The first two are 100 times the log differences of real GDP and the CPI; the third is the
    3-month Treasury bill rate. They are public-domain FRED series, compiled by Skipper Seabold for
    statsmodels.

    Examples
    --------
    >>> gs.example_data().shape
    (202, 3)
    """
    with (files(__package__) / "us_macro.csv").open() as file:
        return pd.read_csv(file, index_col="date", parse_dates=True)
