"""Section 4.5: monetary policy shocks in the United States."""

from common import per_observation, save_report, save_responses, show, show_asymmetries, start

import gsmar_pp as gs

data, arguments = start(__doc__, "usamone.csv")

orders = 3 if arguments.quick else range(1, 5)
grid = gs.select(data, orders, gaussian=[1, 2], conditional=False, seed=1)
show("Table 4.1", per_observation(grid))

# The last shock raises the rate, lowers output and commodity prices, and leaves the deflator at first.
fit = grid.fit_of(3, gaussian=2).to_structural(["* + * -", "- * + 0", "* - * -", "* * * +"])
show(
    "Equation 4.5.2", fit.process.impact.round(2), fit.process.lambdas.round(2), fit.identification
)

save_report(fit, "us_monetary_policy", arguments)
save_responses(fit, "figure_4_2", arguments, horizon=32, peak_within=4, effort=(2600, 2000))
show_asymmetries(fit, "us_contrast", arguments, horizon=32)
