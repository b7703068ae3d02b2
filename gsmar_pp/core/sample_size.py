"""How many rows a specification needs."""

from dataclasses import replace

from gsmar_pp._util.errors import InputError
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.sample import Sample

# A sound regime covers this multiple of the observations that its own regression needs.
_MIN_OBS_MULTIPLE = 2


def least_dates(spec: Spec) -> int:
    """What a sound regime must cover."""
    return _MIN_OBS_MULTIPLE * spec.regime_min_obs


def rows_to_fit(spec: Spec, p: int | None = None) -> int:
    """With fewer rows, some regime is always too thin to be sound. `p` replaces the spec's."""
    spec = replace(spec, p=p or spec.p)
    return spec.p + spec.regimes * least_dates(spec) + spec.regressors


def rows_to_evaluate(spec: Spec) -> int:
    """With fewer rows, the data hold fewer numbers than the free model, or look collinear."""
    return spec.p + max(
        spec.regime_min_obs + spec.regressors, -(-spec.unconstrained_size // spec.d)
    )


def check_rows(spec: Spec, sample: Sample, needed: int) -> None:
    """With gaps, the sample counts as one without them that has as many terms."""

    def rows_for(p: int) -> int:
        return p + int(sample.counted(p).sum()) if sample.has_gaps else len(sample.frame)

    rows = rows_for(spec.p)
    if rows >= needed:
        return
    orders_that_fit = [p for p in range(1, spec.p) if rows_to_fit(spec, p) <= rows_for(p)]
    if orders_that_fit:
        remedy = f"The highest order that fits is p = {orders_that_fit[-1]}."
    else:
        remedy = (
            f"Even p = 1 needs {rows_to_fit(spec, 1)}: use more data, or fewer series or regimes."
        )
    model = f"a {spec.name} model of {spec.d} series"
    if spec.regressors:
        model += f" and {spec.regressors} regressors"
    if sample.has_gaps:
        raise InputError(
            f"Too few complete rows for p = {spec.p}: {model} needs {rows_to_fit(spec) - spec.p} "
            f"whose lags are complete too, and the gaps and excluded dates leave "
            f"{rows - spec.p}. {remedy}"
        )
    raise InputError(
        f"Too few rows for p = {spec.p}: {model} needs {rows_to_fit(spec)}, and there are {rows}. "
        f"{remedy}"
    )
