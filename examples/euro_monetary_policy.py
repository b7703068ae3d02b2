"""Section 5.7: monetary policy shocks in the euro area."""

from common import per_observation, save_report, save_responses, show, show_asymmetries, start

import gsmar_pp as gs

data, arguments = start(__doc__, "euromone.csv")

orders = 2 if arguments.quick else range(1, 4)
grid = gs.select(data, orders, student=[1, 2], conditional=False, seed=1)
show("Table 5.1", per_observation(grid))

# The last shock raises the rate and lowers output, and leaves consumer and oil prices at first.
fit = grid.fit_of(2, student=2).to_structural(["* * * -", "* + + 0", "- * * 0", "* * * +"])
show(
    "Equation 5.7.2", fit.process.impact.round(2), fit.process.lambdas.round(2), fit.identification
)

save_report(fit, "euro_monetary_policy", arguments)
save_responses(
    fit,
    "figure_5_2",
    arguments,
    horizon=96,
    peak_within=0,
    effort=(2800, 1400),
    cumulative=["HCPI", "OIL"],
)
show_asymmetries(fit, "euro_contrast", arguments, horizon=96, cumulative=["HCPI", "OIL"])
