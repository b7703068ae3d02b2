"""The summary of a fit: one table for each regime, with a column for each equation."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..core import dates
from ..core.arrays import Array
from ..core.likelihood import Likelihood
from ..core.parameters import Entry
from ..core.regimes import Regimes
from .style import regime_label
from .summary import Summary, Table

_COLUMNS_PER_TABLE = 4


def number(value: float, digits: int = 4) -> str:
    """Fixed decimals, which line up, unless they would hide a small value or sprawl."""
    if value == 0 or 10.0 ** (1 - digits) <= abs(value) < 1e4:
        return f"{value:.{digits}f}"
    return f"{value:.2e}" if abs(value) < 1 else f"{value:.7g}"


def with_error(value: float, error: float) -> str:
    if np.isnan(error):
        return f"{number(value)} (n/a)"
    return f"{value:.4f} ({error:.4f})" if 1e-3 <= error < 1e4 else f"{number(value)} ({error:.1e})"


def _row_name(entry: Entry, variables: Sequence[str]) -> str:
    other = "" if entry.col is None or len(variables) == 1 else variables[entry.col]
    if entry.kind == "ar":
        return f"lag {entry.lag} {other}".strip()
    if entry.kind == "cov":
        return f"error cov {other}" if other else "error variance"
    return entry.kind


def _regime_tables(likelihood: Likelihood, regimes: Regimes, cells: list[str]) -> list[Table]:
    variables, tables = likelihood.variables, []
    for regime in range(regimes.count):
        rows: dict[str, list[str]] = defaultdict(lambda: [""] * regimes.d)
        for entry, cell in zip(likelihood.entries, cells, strict=True):
            if entry.regime == regime and entry.row is not None:
                rows[_row_name(entry, variables)][entry.row] = cell
        rows["regime mean"] = [number(mean) for mean in regimes.means[regime]]
        rows["regime sd"] = [number(v**0.5) for v in np.diag(regimes.autocovariances[regime, 0])]
        title = regime_label(regime, likelihood.spec.gaussian)
        for first in range(0, regimes.d, _COLUMNS_PER_TABLE):
            part = slice(first, first + _COLUMNS_PER_TABLE)
            body = [[name, *row[part]] for name, row in rows.items() if any(row[part])]
            tables.append(Table(title, ["", *variables[part]], body))
    return tables


def _overview(likelihood: Likelihood, regimes: Regimes, cells: list[str]) -> Table:
    known = {(e.kind, e.regime): cell for e, cell in zip(likelihood.entries, cells, strict=True)}
    rows = [
        [
            regime_label(regime, likelihood.spec.gaussian),
            known.get(("weights", regime), number(regimes.weights[regime])),
            known.get(("df", regime), ""),
            f"{abs(regimes.roots[regime, 0]):.4f}",
        ]
        for regime in range(regimes.count)
    ]
    return Table("", ["", "weight", "degrees of freedom", "largest root"], rows)


def _process_table(likelihood: Likelihood, regimes: Regimes) -> Table:
    variances = np.einsum("hii->hi", regimes.process_autocovariances)
    columns = [regimes.process_mean, np.sqrt(variances[0]), variances[1] / variances[0]]
    rows = [[name, *(number(c[i]) for c in columns)] for i, name in enumerate(likelihood.variables)]
    return Table("Process", ["", "mean", "sd", "autocorrelation"], rows)


def summarise(
    likelihood: Likelihood,
    regimes: Regimes,
    params: Array,
    errors: Array,
    scores: dict[str, float],
    search: tuple[int, int, int, int] | None,
    warnings: list[str],
) -> Summary:
    """`search` counts the rounds, the hits, the maxima, and the unsound ones that are higher."""
    spec, index = likelihood.spec, likelihood.frame.index
    kind = "conditional" if spec.conditional else "exact"
    facts = [
        ("Sample", f"{dates.label(index[0])} to {dates.label(index[-1])}, {len(index):,} rows"),
        ("Log-likelihood", f"{scores['loglik']:.3f} ({kind}, {likelihood.nobs:,} observations)"),
        ("Criteria", ", ".join(f"{n.upper()} {scores[n]:.3f}" for n in ("aic", "hqic", "bic"))),
        ("Parameters", f"{len(params)}, with standard errors in parentheses"),
    ]
    if search:
        rounds, hits, maxima, higher = search
        passed = f"; {higher} higher and unsound, see modes" if higher else ""
        facts.append(("Search", f"{hits:,} of {rounds:,} rounds hit this maximum"))
        facts.append(("Maxima found", f"{maxima:,}{passed}"))
    cells = [with_error(value, error) for value, error in zip(params, errors, strict=True)]
    tables = [
        _overview(likelihood, regimes, cells),
        *_regime_tables(likelihood, regimes, cells),
        _process_table(likelihood, regimes),
    ]
    return Summary(
        f"{spec.name} model of {', '.join(likelihood.variables)}", facts, tables, warnings
    )
