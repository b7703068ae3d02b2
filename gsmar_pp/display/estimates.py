"""Summaries: of a fit, with a table for each regime and a column for each equation, and of tests."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.wording import join_words, shock_label
from gsmar_pp.core.constraints import with_kinds
from gsmar_pp.core.heavy_tails import near_two, through_scale
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.parameters import Entry
from gsmar_pp.core.priors.settings import describe_priors
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data.dates import sample_span, spans
from gsmar_pp.data.sample import Sample
from gsmar_pp.display.cells import Number, fixed, number, with_error
from gsmar_pp.display.style import regime_label
from gsmar_pp.display.summary import SummaryContent, TextTable
from gsmar_pp.estimation.estimate import Estimate

_COLUMNS_PER_TABLE = 4
_NOT_DETERMINED = Number("not determined")


def _row_name(entry: Entry, variables: Sequence[str], is_scale: bool) -> str:
    other = "" if entry.col is None or len(variables) == 1 else variables[entry.col]
    if entry.kind == "ar":
        return f"lag {entry.lag} {other}".strip()
    if entry.kind == "har":
        return f"mean of last {entry.lag} {other}".strip()
    if is_scale:
        return f"scale matrix {other}" if other else "squared error scale"
    return f"error cov {other}" if other else "error variance"


def _split(title: str, columns: Sequence[str], rows: dict[str, list[str]]) -> list[TextTable]:
    """A wide table as several that fit on a page."""
    tables = []
    for first in range(0, len(columns), _COLUMNS_PER_TABLE):
        part = slice(first, first + _COLUMNS_PER_TABLE)
        body = [[name, *row[part]] for name, row in rows.items() if any(row[part])]
        tables.append(TextTable(title, ["", *columns[part]], body))
    return tables


def _regime_tables(
    likelihood: Likelihood, regimes: Regimes, cells: dict[Entry, str], levels: dict[str, Array]
) -> list[TextTable]:
    """`levels` has the standard errors of the means and intercepts."""
    variables = likelihood.variables
    tables = []
    for m, is_scale in enumerate(near_two(regimes.df)):
        rows: dict[str, list[str]] = defaultdict(lambda: [""] * regimes.d)
        for name, values in [("mean", regimes.means), ("intercept", regimes.intercepts)]:
            rows[name] = list(map(with_error, values[m], levels[name][m]))
        for entry, cell in cells.items():
            if entry.regimes == (m,) and entry.kind in ("ar", "har", "cov"):
                rows[_row_name(entry, variables, is_scale)][entry.row or 0] = cell
        variances = np.diag(regimes.autocovariances[m, 0])
        if is_scale:
            rows["scale in regime"] = [number(v**0.5) for v in variances * regimes.scale_ratios[m]]
        else:
            rows["sd in regime"] = [number(v**0.5) for v in variances]
        tables += _split(regime_label(m, likelihood.spec.gaussian), variables, rows)
    return tables


def _structure_tables(
    likelihood: Likelihood, regimes: Regimes, cells: dict[Entry, str]
) -> list[TextTable]:
    rows = defaultdict(list)
    for entry, cell in cells.items():
        if entry.kind == "impact":
            rows[f"impact on {likelihood.variables[entry.row or 0]}"].append(cell)
        elif entry.kind == "lambdas":
            rows[f"lambda in regime {entry.regimes[0]}"].append(cell)
    if not rows:
        return []
    title = "Structural shocks"
    if near_two(regimes.df).any():
        title += f", with the scale matrix for the covariance in {_regimes_near_two(regimes)}"
    return _split(title, list(map(shock_label, likelihood.spec.shocks)), rows)


def _regressor_tables(likelihood: Likelihood, cells: dict[Entry, str]) -> list[TextTable]:
    rows = {
        name: [cells[Entry("exog", row=i, regressor=j)] for i in range(likelihood.spec.d)]
        for j, name in enumerate(likelihood.sample.regressor_names)
    }
    return _split("Regressors", likelihood.variables, rows) if rows else []


def _regimes_near_two(regimes: Regimes) -> str:
    return join_words(f"regime {m}" for m in np.flatnonzero(near_two(regimes.df)))


def _parameter_cells(estimate: Estimate) -> dict[Entry, str]:
    """Each entry with its standard error, through the scale matrix where df is near 2."""
    likelihood = estimate.likelihood
    parameters = likelihood.parameters
    chosen = near_two(estimate.regimes.df)
    values = parameters.full_vector(estimate.regimes)
    errors = estimate.inference.full_errors()
    if chosen.any():
        shown = parameters.full_vector(through_scale(estimate.regimes, chosen))
        changed = np.array(
            [e.kind in ("cov", "impact", "lambdas") for e in parameters.full_entries]
        )
        values = np.where(changed, shown, values)
        changed &= errors > 0  # the others are fixed, derived or unknown

        def changed_values(standard: Regimes) -> Array:
            regimes = likelihood.scaling.restored(standard)
            return parameters.full_vector(through_scale(regimes, chosen))[changed]

        if changed.any():
            errors[changed] = np.sqrt(abs(np.diag(estimate.inference.delta_cov(changed_values))))
    cells: dict[Entry, str] = dict(
        zip(parameters.full_entries, map(with_error, values, errors), strict=True)
    )
    if not likelihood.spec.constraints.har:
        return cells
    return _har_cells(estimate) | {
        entry: cell for entry, cell in cells.items() if entry.kind != "ar"
    }


def _har_cells(estimate: Estimate) -> dict[Entry, str]:
    """The coefficients of the spans, which say more than the many lags that share them."""
    errors = np.sqrt(np.diag(estimate.inference.cov("hessian")))
    cells = map(with_error, estimate.params, errors)
    return {
        replace(entry, regimes=(m,)): cell
        for entry, cell in zip(estimate.likelihood.parameters.entries, cells, strict=True)
        for m in entry.regimes
        if entry.kind == "har"
    }


def _overview(regimes: Regimes, cells: dict[Entry, str], weight_errors: Array) -> TextTable:
    rows = [
        [
            regime_label(m, regimes.gaussian),
            with_error(regimes.weights[m], weight_errors[m]),
            cells.get(Entry("df", (m,)), ""),
            fixed(abs(regimes.roots[m, 0]), 4),
        ]
        for m in range(regimes.count)
    ]
    return TextTable("", ["", "weight", "degrees of freedom", "largest root"], rows)


def _process_table(likelihood: Likelihood, regimes: Regimes) -> TextTable:
    autocovariances = np.einsum("hii->hi", regimes.process_autocovariances)
    variances = autocovariances[0]
    columns = [regimes.process_mean, np.sqrt(variances), autocovariances[1] / variances]
    means, deviations, correlations = ([*map(number, column)] for column in columns)
    if near_two(regimes.df).any():
        deviations = [_NOT_DETERMINED] * regimes.d
        if regimes.count > 1:  # the size of a lone regime's covariance cancels
            correlations = deviations
    rows = list(zip(likelihood.variables, means, deviations, correlations, strict=True))
    title = "Process, net of the regressors" if regimes.exog.size else "Process"
    return TextTable(title, ["", "mean", "sd", "autocorrelation"], rows)


def sample_facts(sample: Sample) -> list[tuple[str, str]]:
    """Its span, and whatever was done to it."""
    index = sample.frame.index
    facts = [("Sample", sample_span(index))]
    if sample.levels is not None:
        facts.append(("Transform", sample.levels.describe()))
    for name, rows in [("Incomplete", ~sample.complete), ("Excluded", sample.excluded)]:
        if count := rows.sum():
            facts.append((name, f"{spans(index, rows)}; {count:,} of the rows"))
    return facts


def _estimate_facts(estimate: Estimate) -> list[tuple[str, str]]:
    likelihood = estimate.likelihood
    spec = likelihood.spec
    kind = "conditional" if spec.conditional else "exact"
    loglik = f"{estimate.loglik:.3f} ({kind}, {likelihood.sample_size:,} observations)"
    criteria = [f"{name.upper()} {estimate.criteria[name]:.3f}" for name in ("aic", "hqic", "bic")]
    estimator = []
    if likelihood.priors is not None:
        estimator = [("Estimator", f"posterior mode; prior: {describe_priors(likelihood.priors)}")]
    facts = [
        *sample_facts(likelihood.sample),
        *estimator,
        ("Log-likelihood", loglik),
        ("Criteria", ", ".join(criteria)),
        ("Parameters", f"{len(likelihood.names)}, with standard errors in parentheses"),
    ]
    if constraints := [
        name for name, (kind, _) in with_kinds(spec.constraints).items() if kind.restricts
    ]:
        facts.append(("Constraints", ", ".join(constraints)))
    if small := _regimes_near_two(estimate.regimes):
        facts.append(("Scale matrix", f"cov * (df - 2) / df is shown for {small}, as df is near 2"))
    if estimate.search:
        facts += _search_facts(estimate)
    return facts


def _search_facts(estimate: Estimate) -> list[tuple[str, str]]:
    found = f"{len(estimate.maxima):,}"
    if n_higher := sum(not maximum.sound for maximum in estimate.maxima[: estimate.mode]):
        found += f"; {n_higher} higher and unsound, see modes"
    return [
        ("Search", f"{estimate.maximum.hits:,} of {estimate.rounds:,} rounds hit this maximum"),
        ("Maxima found", found),
    ]


def summarise_estimate(estimate: Estimate) -> SummaryContent:
    likelihood = estimate.likelihood
    regimes = estimate.regimes
    inference = estimate.inference
    facts = _estimate_facts(estimate)
    warnings = estimate.all_warnings
    cells = _parameter_cells(estimate)
    weights, means, intercepts = inference.regime_errors("hessian")
    tables = [
        _overview(regimes, cells, weights),
        *_regime_tables(likelihood, regimes, cells, {"mean": means, "intercept": intercepts}),
        *_structure_tables(likelihood, regimes, cells),
        *_regressor_tables(likelihood, cells),
        _process_table(likelihood, regimes),
    ]
    title = f"{likelihood.spec.name} model of {', '.join(likelihood.variables)}"
    return SummaryContent(title, facts, tables, warnings)


def summarise_residual_tests(table: pd.DataFrame, n_sim: int | None) -> SummaryContent:
    # The title and the decimals of each column.
    columns = {"statistic": ("statistic", 3), "df": ("df", 0), "p_value": ("p-value", 4)}
    facts = [("Covariances", f"from {n_sim:,} simulated dates" if n_sim else "from the data")]
    if "replicates" in table:
        columns |= {"asymptotic_p_value": ("asymptotic", 4), "replicates": ("replicates", 0)}
        facts.append(("p-values", "from the same tests on the bootstrap's replicates"))
    rows = []
    reasons = []
    for row in table.to_dict("records"):
        lags = fixed(row["lags"], 0) if row["lags"] else ""
        cells = [fixed(row[name], decimals) for name, (_, decimals) in columns.items()]
        rows.append([row["test"], lags, *cells])
        if row["reason"] and np.isnan(row["p_value"]):
            reasons.append(f"Where there is no result, {row['reason']}.")
        elif row["reason"]:
            reasons.append(f"There is no statistic {row['reason']}.")
    header = ["", "lags", *(title for title, _ in columns.values())]
    tables = [TextTable("", header, rows)]
    return SummaryContent("Quantile residual tests", facts, tables, list(dict.fromkeys(reasons)))
