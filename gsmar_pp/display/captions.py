"""The words on a plot of impulse responses: which shock, how large, and what a band is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gsmar_pp.dynamics.request import ResponseRequest
from gsmar_pp.dynamics.rescaling import ScaleRule


@dataclass(frozen=True)
class ResponseCaption:
    """Shocks go by their labels in the result."""

    title: str
    shock_names: dict[str | int, str]
    shock_sizes: dict[str | int, str]
    cumulated: frozenset[str]
    size_name: str  # what the numbers along a `size` dimension are
    start: str  # what the responses follow, which tells the terms of a contrast apart
    spread: str  # what differs between the draws, which is what a band covers
    spans_set: bool = False  # whether they differ within an identified set, too

    @classmethod
    def of(cls, title: str, request: ResponseRequest, start: str, spread: str) -> "ResponseCaption":
        shocks = request.shocks
        sizes = [_size(request, k) for k in range(request.n_shocks)]
        cumulated = zip(shocks.process.variables, request.cumulative, strict=True)
        return cls(
            title,
            dict(zip(shocks.labels, shocks.titles, strict=True)),
            dict(zip(shocks.labels, sizes, strict=True)),
            frozenset(name for name, is_summed in cumulated if is_summed),
            "size" if request.sizes.variables is None else "impact",
            start,
            spread,
        )


def combined(terms: Sequence[tuple[float, ResponseCaption]]) -> ResponseCaption:
    """Of a weighted sum of responses. Its title names each term by what sets it apart."""
    factor, first = terms[0]
    if len(terms) == 1:
        return first if factor == 1 else replace(first, title=f"{first.title}, times {factor:g}")
    starts_differ = any(caption.start != first.start for _, caption in terms)
    sizes_differ = any(caption.shock_sizes != first.shock_sizes for _, caption in terms)
    formula = ""
    for k, (factor, caption) in enumerate(terms):
        words = [caption.start] if starts_differ else []
        words += dict.fromkeys(caption.shock_sizes.values()) if sizes_differ else []
        multiple = "" if abs(factor) == 1 else f"{abs(factor):g} "
        sign = "\N{MINUS SIGN}" if factor < 0 else "+" if k else ""
        formula += f" {sign} {multiple}({', '.join(words) or f'result {k}'})"
    sizes = dict.fromkeys(first.shock_sizes, "") if sizes_differ else first.shock_sizes
    spread = " and ".join(dict.fromkeys(caption.spread for _, caption in terms))
    return replace(
        first,
        title=f"Contrast: {formula.strip()}",
        shock_sizes=sizes,
        spread=spread,
        spans_set=any(caption.spans_set for _, caption in terms),
    )


def _signed(value: float) -> str:
    return f"{value:+g}".replace("-", "\N{MINUS SIGN}")


def _size(request: ResponseRequest, shock: int) -> str:
    sizes = request.sizes
    variables = request.shocks.process.variables
    unit = "s.d." if sizes.variables is None else f"in {variables[sizes.variables[shock]]}"
    if sizes.values is None:
        size = "of its size in the data"
    elif sizes.are_several:
        size = "sizes in s.d." if sizes.variables is None else f"impacts {unit}"
    else:
        size = f"{_signed(sizes.values[0, shock])} {unit}"
    rule = request.scale_rules.get(shock)
    return size if rule is None else f"{size}, {_scaling(rule, variables)}"


def _scaling(rule: ScaleRule, variables: tuple[str, ...]) -> str:
    value = _signed(rule.value)
    if rule.within == 0:
        return f"scaled to move {variables[rule.variable]} by {value} at once"
    return f"scaled to a peak of {value} in {variables[rule.variable]} by horizon {rule.within}"
