"""The risk guide's recipe on three markets from 2007 to 2018, beside arch's GARCH with t errors.

python benchmarks/risk.py
"""

import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import nasdaq, sp500, wti
from common import gs, print_machine

LAGS = (3, 5, 10, 20, 40)


def pool_of(returns: pd.Series) -> gs.Pool:
    def fit(p: int) -> gs.Results:
        one_lag = gs.Constraints(ar_zeros=[{"lag": range(2, p + 1)}])
        return gs.GSMAR(returns, p, student=1, constraints=one_lag).fit(seed=1)

    return gs.pool([fit(p) for p in LAGS])


def garch(returns: pd.Series, year: int) -> pd.DataFrame:
    """That year's forecasts, from an estimate on the years before."""
    model = arch_model(returns, dist="t")
    fit = model.fix(model.fit(last_obs=f"{year}-01-01", disp="off").params)
    found = {"mean": fit.params["mu"], "std": fit.conditional_volatility, "df": fit.params["nu"]}
    return pd.DataFrame(found).loc[str(year)]


if __name__ == "__main__":
    print_machine()
    markets = {
        "S&P 500": sp500.load()["Adj Close"],
        "NASDAQ": nasdaq.load()["Adj Close"],
        "WTI": wti.load().squeeze().dropna()["1999":"2018"],
    }
    for name, prices in markets.items():
        returns = 100 * np.log(prices).diff().dropna()
        theirs = pd.concat(garch(returns, year) for year in range(2007, 2019))
        test = gs.backtest(pool_of(returns), "2007", refit_every="year", benchmark=theirs, seed=1)
        table = test.table.set_index("model")[["log_score"]]
        for label, calibrate in [("hits", False), ("calibrated", True)]:
            table[label] = 100 * test.exceedances(0.01, calibrate=calibrate)["hit_rate"].to_numpy()
        gain = test.gains.iloc[0]
        print(
            f"{name}: gain {gain['gain']:.4f} ({gain['std_error']:.4f})\n{table.round(3)}",
            flush=True,
        )
