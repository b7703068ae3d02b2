"""Gertler and Karadi (2015): monetary policy shocks from an instrument, in one regime and in two."""

from common import sample, save_figure, save_report, show, start

import gsmar_pp as gs

data, arguments = start(__doc__, "gertler_karadi_levels.csv")
instrument = gs.Instrument(data.pop("ff4")["1991":], "gs1", name="policy")
rise = {"identification": instrument, "impact": ("gs1", 0.25)}

linear = gs.GSMAR(data, 12, gaussian=1).fit(seed=1)
show("Their VAR", linear.identify(instrument))
save_figure(linear.irf(48, **rise).plot(), "gertler_karadi_linear", arguments)

lags = 2 if arguments.quick else 12
model = gs.GSMAR(data, lags, student=2, transform={"ip": "diff", "cpi": "diff"})
posterior = sample(model, arguments, priors=gs.Priors(shrinkage="auto"))
show("Two regimes", posterior.identify(instrument))
save_report(posterior, "gertler_karadi", arguments, identification=instrument)

rise |= {"cumulative": ["ip", "cpi"], "history": "data", "average": True, "seed": 1}
first, second = (posterior.girf(48, regimes=m, **rise) for m in (0, 1))
show("Regime 1 less regime 0", (second - first).summary([0, 12, 24], joint=True))
figure = first.plot(second, labels=["from regime 0", "from regime 1"], weights=False)
save_figure(figure, "gertler_karadi", arguments)
