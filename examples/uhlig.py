"""Uhlig (2005): monetary policy shocks from signs that leave output free, in two regimes."""

from common import sample, save_figure, save_report, show, start

import gsmar_pp as gs

data, arguments = start(__doc__, "uhlig.csv")
model = gs.GSMAR(data, 1 if arguments.quick else 12, student=2)
posterior = sample(model, arguments, priors=gs.Priors(shrinkage="auto"))

# For six months, a tightening raises the rate, and lowers prices and non-borrowed reserves.
signs = {"policy": {"ffr": "+", "p": "-", "pcom": "-", "nbr": "-"}}
levels = ["y", "p", "pcom", "tr", "nbr"]
shock = posterior.identify(gs.Signs(signs, horizons=range(6), cumulative=levels), seed=1)
show("His signs", shock)
save_report(posterior, "uhlig", arguments, identification=shock)

first, second = (
    posterior.irf(60, regime=m, identification=shock, cumulative=levels) for m in (0, 1)
)
for m, responses in enumerate([first, second]):
    show(f"Output in regime {m}", responses.summary([0, 12, 60], variables="y", level=0.68))
figure = first.plot(second, labels=["in regime 0", "in regime 1"], levels=[0.68])
save_figure(figure, "uhlig", arguments)
