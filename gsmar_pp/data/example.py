"""The data that ship with the package."""

from importlib.resources import files

import pandas as pd


def example_data() -> pd.DataFrame:
    """Load three US quarterly series from 1959Q2 to 2009Q3.

    They are public-domain FRED series, compiled by Skipper Seabold for statsmodels.

    Returns
    -------
    pandas.DataFrame
        202 rows, indexed by the first day of each quarter. `gdp_growth` and `inflation` are 100
        times the log differences of real GDP and the CPI, and `tbill` is the 3-month Treasury
        bill rate in per cent.

    See Also
    --------
    read_series : Read your own series from a file.

    Examples
    --------
    >>> gs.example_data().shape
    (202, 3)
    """
    with (files(__package__) / "us_macro.csv").open() as file:
        return pd.read_csv(file, index_col="date", parse_dates=True)
