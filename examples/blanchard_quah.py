"""Blanchard and Quah (1989): supply and demand shocks from a long-run zero, in one regime and in two."""

from common import sample, save_figure, save_report, show, start

import gsmar_pp as gs

data, arguments = start(__doc__, "blanchard_quah.csv")
scheme = gs.LongRun(["supply", "demand"])
options = {"identification": scheme, "cumulative": "y"}

linear = gs.GSMAR(data, 8, gaussian=1).fit(seed=1)
show("Their VAR", linear.identify(scheme))
save_report(linear, "blanchard_quah", arguments, identification=scheme)

# LongRun's second shock raises the sum of unemployment, and theirs is its negative.
options["size"] = {"supply": 1, "demand": -1}
responses = linear.irf(40, n_boot=20 if arguments.quick else 500, seed=1, **options)
save_figure(responses.plot(), "blanchard_quah_linear", arguments)

posterior = sample(gs.GSMAR(data, 4, gaussian=2), arguments, priors=gs.Priors(shrinkage="auto"))
show("Two regimes", posterior.identify(scheme))
responses = posterior.girf(40, history="data", average=True, seed=1, **options)
save_figure(responses.plot(weights=False), "blanchard_quah", arguments)
