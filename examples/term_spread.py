"""Section 3.3: the spread between the 10-year and the 1-year Treasury rate."""

from common import save_report, show, start

import gsmar_pp as gs

spread, arguments = start(__doc__, "M10Y1Y.csv")

fit = gs.GSMAR(spread, 4, gaussian=1, student=1).fit(seed=1)
show("One Gaussian and one Student regime", fit.summary())

same_ar = gs.GSMAR(spread, 4, gaussian=1, student=1, constraints=gs.Constraints(same_ar=True)).fit(
    seed=1
)
show("The same AR coefficients in both", same_ar.summary(), fit.lr_test(same_ar))

zero_lag = gs.Constraints(ar_zeros=[{"regime": 1, "lag": 3}])
show(
    "A zero third lag", gs.GSMAR(spread, 3, gaussian=2, constraints=zero_lag).fit(seed=1).summary()
)

show("Residual tests", fit.residual_tests(n_sim=10_000, seed=1))
show("Forecast", fit.forecast(12, seed=1).to_frame(level=0.95).round(2))

one_regime = gs.GSMAR(spread, 4, student=1).fit(seed=1)
n_boot = 4 if arguments.quick else 199
show(
    "Beyond the essay: is the second regime needed?",
    gs.regime_test(one_regime, fit, n_boot, seed=1),
)
save_report(fit, "term_spread", arguments)
