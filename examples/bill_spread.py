"""Section 2.5: the spread between the Treasury bill rate and the federal funds rate."""

from common import save_report, show, start

import gsmar_pp as gs

spread, arguments = start(__doc__, "TBFF.csv")

# Regimes whose degrees of freedom are huge are tried as Gaussian, as the essay does by hand.
orders = 5 if arguments.quick else range(1, 7)
grid = gs.select(spread, orders, gaussian=[0, 1], student=[1, 2], conditional=False, seed=1)
show("Model selection", grid)

same_ar = gs.Constraints(same_ar=True)
fits = [
    grid.fit_of(5, gaussian=1, student=1),
    grid.fit_of(5, gaussian=1, student=2),
    gs.GSMAR(spread, 5, gaussian=1, student=2, conditional=False, constraints=same_ar).fit(seed=1),
]
show("Table 2.1", *(fit.summary() for fit in fits))

n_sim = 5000 if arguments.quick else 500_000
show("Table 2.2", *(fit.residual_tests(n_sim=n_sim, seed=1) for fit in fits))
save_report(fits[1], "bill_spread", arguments)
