"""The words on a plot of impulse responses: which shock, how large, and what a band is."""

from dataclasses import dataclass

from gsmar_pp.dynamics.processes import LabelledProcess
from gsmar_pp.dynamics.request import NamedShocks, ResponseRequest, ScaleRule


@dataclass(frozen=True)
class ResponseCaption:
    """Shocks go by their labels in the result."""

    title: str
    shock_names: dict[str | int, str]
    shock_sizes: dict[str | int, str]
    cumulated: frozenset[str]
    spread: str  # what differs between the draws, which is what a band covers

    @classmethod
    def of(
        cls, title: str, process: LabelledProcess, request: ResponseRequest, spread: str
    ) -> "ResponseCaption":
        shocks = NamedShocks(process, request.shocks, request.recursive)
        sizes = [_size(request, k, process.variables) for k in range(len(request.shocks))]
        cumulated = zip(process.variables, request.cumulative, strict=True)
        return cls(
            title,
            dict(zip(shocks.labels, shocks.titles, strict=True)),
            dict(zip(shocks.labels, sizes, strict=True)),
            frozenset(name for name, is_summed in cumulated if is_summed),
            spread,
        )


def _size(request: ResponseRequest, shock: int, variables: tuple[str, ...]) -> str:
    if request.sizes is None:
        size = "of its size in the data"
    elif request.has_several_sizes:
        size = "sizes in s.d."
    else:
        size = f"{request.sizes[0, shock]:+g} s.d.".replace("-", "\N{MINUS SIGN}")
    rule = request.scale_rules.get(shock)
    return size if rule is None else f"{size}, {_scaling(rule, variables)}"


def _scaling(rule: ScaleRule, variables: tuple[str, ...]) -> str:
    value = f"{rule.value:+g}".replace("-", "\N{MINUS SIGN}")
    if rule.within == 0:
        return f"scaled to move {variables[rule.variable]} by {value} at once"
    return f"scaled to a peak of {value} in {variables[rule.variable]} by horizon {rule.within}"
