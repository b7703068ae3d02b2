"""What defines a model apart from its data and values."""

from dataclasses import dataclass, field

from gsmar_pp._util.arguments import flag, one_of, whole_number
from gsmar_pp._util.errors import InputError
from gsmar_pp.core._native import MAX_REGIMES, MIN_DF
from gsmar_pp.core.constraints import Constraints, is_structural, restricts_lambdas

MAX_LAGGED_VALUES = 400
MAX_PARAMETERS = 20_000
# The search inverts the information about their coefficients, from their moments at all lags.
MAX_EXOG_COEFFICIENTS = 1000
MAX_LAGGED_REGRESSORS = 4000
PARAMETRIZATIONS = ("intercept", "mean")


@dataclass(frozen=True)
class Spec:
    """A specification: d series, p lags, the regimes of each kind, constraints and regressors."""

    d: int
    p: int
    gaussian: int
    student: int
    conditional: bool = True
    parametrization: str = "intercept"
    constraints: Constraints = field(default_factory=Constraints)
    regressors: int = 0

    def __post_init__(self) -> None:
        for name, minimum in [("p", 1), ("gaussian", 0), ("student", 0)]:
            object.__setattr__(self, name, whole_number(name, getattr(self, name), minimum))
        object.__setattr__(self, "conditional", flag("conditional", self.conditional))
        one_of("parametrization", self.parametrization, PARAMETRIZATIONS)
        if self.regimes == 0:
            raise InputError("The model needs a regime: set gaussian or student to at least 1.")
        self._check_limits()

    def _check_limits(self) -> None:
        if self.regimes > MAX_REGIMES:
            raise InputError(
                f"gaussian + student is {self.regimes}, and the limit is {MAX_REGIMES} regimes."
            )
        if self.d * self.p > MAX_LAGGED_VALUES:
            raise InputError(
                f"{self.d} series times p = {self.p} is {self.d * self.p} lagged values, and the "
                f"limit is {MAX_LAGGED_VALUES}. Lower p or use fewer series (one in each column)."
            )
        most_regressors = min(
            MAX_EXOG_COEFFICIENTS // self.d, MAX_LAGGED_REGRESSORS // (self.p + 1)
        )
        if self.regressors > most_regressors:
            raise InputError(
                f"There are {self.regressors:,} regressors, and the limit for {self.d} series and "
                f"p = {self.p} is {most_regressors:,}."
            )
        if self.unconstrained_size > MAX_PARAMETERS:
            raise InputError(
                f"The model has {self.unconstrained_size:,} parameters, and the limit is "
                f"{MAX_PARAMETERS:,}. Use fewer series, lags or regimes."
            )

    @property
    def regimes(self) -> int:
        return self.gaussian + self.student

    @property
    def structural(self) -> bool:
        return is_structural(self.constraints)

    @property
    def restricts_lambdas(self) -> bool:
        return restricts_lambdas(self.constraints)

    @property
    def lowest_df(self) -> float:
        """How far the search lets free degrees of freedom fall."""
        return max(MIN_DF, self.constraints.min_df or 0)

    @property
    def shocks(self) -> tuple[str | int, ...]:
        return tuple(self.constraints.shocks or range(self.d))

    @property
    def regime_size(self) -> int:
        """The numbers in one regime's mean, AR matrices and covariance."""
        return self.d + self.d**2 * self.p + self.d * (self.d + 1) // 2

    @property
    def exog_size(self) -> int:
        """The number of the regressors' coefficients, with which the parameter vector ends."""
        return self.d * self.regressors

    @property
    def unconstrained_size(self) -> int:
        return self.regimes * (self.regime_size + 1) - 1 + self.student + self.exog_size

    @property
    def regime_min_obs(self) -> int:
        """What a regression on all the lags needs, for a covariance of full rank."""
        return self.d * (self.p + 1) + 1

    @property
    def name(self) -> str:
        return model_name(self.d, self.p, self.gaussian, self.student)


def model_name(d: int, p: int, gaussian: int, student: int) -> str:
    """As in the literature: GMAR(2, 3), StMVAR(1, 2), G-StMAR(4, 1, 1)."""
    counts = {kind: count for kind, count in [("G", gaussian), ("St", student)] if count}
    family = "-".join(counts) + ("MAR" if d == 1 else "MVAR")
    return f"{family}({', '.join(map(str, [p, *counts.values()]))})"
