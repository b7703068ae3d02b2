from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gsmar_pp._util.arrays import Array

MAX_REGIMES: int
MIXTURE_SLACK: float
MIN_DF: float
MAX_DF: float
INSTRUCTION_SETS: tuple[str, ...]

# The fields of gsmar_optimum, and the genes.
_Optimum = tuple[float, int, int, float, list[float], list[float], Array]

def student_constant(df: float, dimension: int) -> tuple[float, float]: ...

class Kernel:
    header: NDArray[np.int64]
    data: Array
    n_params: int
    n_values: int
    n_genes: int
    def __init__(
        self, header: ArrayLike, data: Array, instruction_set: str | None = None
    ) -> None: ...
    @staticmethod
    def build(
        series: Array,
        center: Array,
        scale: Array,
        *,
        p: int,
        gaussian: int,
        student: int,
        conditional: bool = True,
        holds_means: bool = True,
        constraints: tuple[np.ndarray, Array] | None = None,
        counted: np.ndarray | None = None,
        regressors: tuple[Array, Array, Array, Array] | None = None,
    ) -> Kernel: ...
    def with_prior(
        self,
        code: NDArray[np.int64],
        numbers: Array,
        ar_sets: int,
        error_cov: Array,
        mean_precisions: Array,
        ar_precisions: Array,
    ) -> Kernel: ...
    def loglik(self, params: Array) -> float: ...
    def loglik_and_gradient(self, params: Array) -> tuple[float, Array]: ...
    def loglik_and_gradients(self, params: Array) -> tuple[float, Array, Array]: ...
    def by_date(self, params: Array) -> tuple[Array, Array, Array]: ...
    def lag_covariance(self, values: Array, regime: int) -> Array | None: ...
    def genes_from(self, values: Array) -> Array: ...
    def values_from(self, genes: Array) -> Array: ...

class LocalOptimiser:
    def __init__(
        self,
        kernel: Kernel,
        residuals: Array,
        residual_cov: Array,
        regressor_moments: Array,
        *,
        collapse_ratio: float,
        tolerance: float,
        thin_count: float,
        least_weight: float,
        farthest: float,
        widest: float,
        max_iterations: int,
    ) -> None: ...
    def stop(self) -> None: ...
    def optimise(self, start: Array) -> _Optimum: ...
    def breed_and_optimise(
        self,
        seeds: np.ndarray,
        n_parents: Sequence[int],
        parents: Array,
        known: Array,
        ridges: Array,
        floor: float,
    ) -> list[_Optimum]: ...

PATH_BLOCK: int

class PathEngine:
    def __init__(
        self,
        key: Sequence[int],
        center: Array,
        loadings: Array,
        shifts: Array,
        roots: Array,
        constants: Array,
        df: Array,
        instruction_set: str | None = None,
    ) -> None: ...
    def stop(self) -> None: ...
    def simulate(
        self,
        first: int,
        lags: Array,
        y: Array,
        weights: Array,
        regimes: NDArray[np.int8],
        shocks: Array | None = None,
        intervention: tuple[object, ...] | None = None,
        replay: tuple[object, ...] | None = None,
    ) -> None: ...
    def filter(
        self,
        guide: tuple[object, ...],
        number: int,
        size: int,
        y: Array,
        weights: Array,
        regimes: NDArray[np.int8],
        variances: Array,
        lags: Array,
        founders: NDArray[np.int32],
    ) -> tuple[float, float]: ...
    def respond(
        self,
        rows: range,
        pairs: range,
        horizon: int,
        lags: Array,
        impacts: Array,
        extractors: Array,
        sizes: Array,
        cumulative: NDArray[np.int8],
    ) -> Array: ...

def run_program(
    code: NDArray[np.int64], numbers: Array, points: Array, output_gradients: Array | None = None
) -> Array: ...
def log_posterior(
    header: NDArray[np.int64],
    data: Array,
    code: NDArray[np.int64],
    numbers: Array,
    folding: Array,
    points: Array,
    with_gradient: bool = True,
) -> tuple[Array, Array, Array]: ...
def series_loglik(
    header: NDArray[np.int64],
    data: Array,
    code: NDArray[np.int64],
    numbers: Array,
    point: Array,
    values: Array,
    regressors: Array,
    by_date: bool,
    in_series: bool,
) -> tuple[float, Array, Array, Array, int]: ...
def mixture_loglik(
    weights: Array, means: Array, ar: Array, cov: Array, df: Array, values: Array
) -> tuple[float, list[Array]]: ...

class Sampler:
    transitions: int
    def __init__(
        self,
        kernel: Kernel,
        code: NDArray[np.int64],
        numbers: Array,
        folding: Array,
        inverse_roots: Array,
        log_jump_weights: Array,
        jumps: int,
        turns: int,
        max_depth: int,
        target_accept: float,
    ) -> None: ...
    def stop(self) -> None: ...
    def run(
        self, seed: int, mode: int, start: Array, step_size: float, tune: int, count: int
    ) -> tuple[Array, Array]: ...
