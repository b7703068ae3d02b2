"""What the examples share: their arguments, and how they print and save."""

import argparse
import warnings
from pathlib import Path

import matplotlib
import pandas as pd

import gsmar_pp as gs

matplotlib.use("agg")
warnings.simplefilter("ignore", gs.FitWarning)  # each summary and report repeats its own


def start(description, file):
    """The series in `file`, and the arguments."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "data", type=Path, help=f"the folder that holds {file}; see examples/README.md"
    )
    parser.add_argument("--out", type=Path, default=Path("results"), help="the folder to write to")
    parser.add_argument(
        "--quick", action="store_true", help="fewer models and far smaller simulations"
    )
    arguments = parser.parse_args()
    try:
        series = gs.read_series(arguments.data / file)
    except gs.InputError as error:
        parser.error(str(error))
    arguments.out.mkdir(parents=True, exist_ok=True)
    return series, arguments


def show(title, *results):
    print(f"\n## {title}", *results, sep="\n\n", flush=True)


def per_observation(grid):
    """The dissertation divides the log-likelihood and the criteria by the number of dates."""
    table = grid.table.set_index("model").sort_index()
    return (table[["loglik", "bic", "hqic", "aic"]] / grid.best.nobs).round(3)


def save_figure(figure, name, arguments):
    figure.savefig(file := arguments.out / f"{name}.png")
    print(f"Wrote {file}", flush=True)


def sample(model, arguments, **options):
    effort = {"draws": 20, "tune": 20, "chains": 1} if arguments.quick else {"draws": 250}
    return model.sample(**effort, **options, seed=1)


def save_responses(fit, name, arguments, horizon, peak_within, effort, **options):
    """To shocks of both signs and two sizes, from each regime, scaled to a rise of 25 basis points.

    `effort` is the histories and paths that give the Monte Carlo error of the dissertation's 2,500 each.
    """
    histories, paths = (50, 50) if arguments.quick else effort
    options |= {"n_histories": histories, "n_paths": paths, "seed": 1}
    options |= {"shocks": 3, "size": [1, -1, 2, -2], "scale": ("RATE", 0.25, peak_within)}
    for regime in (0, 1):
        figure = fit.girf(horizon, regimes=regime, **options).plot()
        save_figure(figure, f"{name}_regime_{regime}", arguments)


def show_asymmetries(fit, name, arguments, horizon, **options):
    """Whether each asymmetry of the dissertation survives the posterior's joint 90% band.

    The regimes are compared at a rise of 25 basis points, and the signs and sizes at the
    dissertation's one and two standard deviations. Each response is a mean over the histories that
    the fit gives that regime.
    """
    posterior = sample(fit.model, arguments)
    options |= {"shocks": 3, "average": True, "n_paths": 2 if arguments.quick else 250, "seed": 1}
    next_regime = fit.mixing_weights.idxmax(axis=1).shift(-1)

    def response(regime, **shock):
        dates = next_regime.index[next_regime == regime]
        return posterior.girf(horizon, history=dates, **shock, **options)

    rise = ("RATE", 0.25)
    contrasts = {"state": response(1, impact=rise) - response(0, impact=rise)}
    for regime in (0, 1):
        one = response(regime, size=1)
        contrasts[f"sign, regime {regime}"] = one + response(regime, size=-1)
        contrasts[f"size, regime {regime}"] = response(regime, size=2) / 2 - one
    verdicts = {}
    for label, contrast in contrasts.items():
        lower, upper = contrast.interval(0.9, joint=True).y.squeeze("shock")
        verdicts[label] = ((lower > 0) | (upper < 0)).any("horizon").to_series()
    table = pd.DataFrame(verdicts).T.map(lambda survives: "survives" if survives else "no")
    show("Asymmetries, against their joint 90% bands", table, *posterior.warnings)
    title = "Regime 1 less regime 0, with the posterior's joint 90% band"
    save_figure(contrasts["state"].plot(joint=True, weights=False, title=title), name, arguments)


def save_report(fit, name, arguments, **options):
    print(f"Wrote {fit.save(arguments.out / f'{name}.gsmar')}")
    if not arguments.quick:
        print(f"Wrote {fit.report(arguments.out / f'{name}.html', **options)}")
