"""Wald, likelihood ratio and score tests, as Buse (1982) sets them out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gsmar_pp._util.arguments import real_array
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.linalg import definite_inverse
from gsmar_pp._util.wording import join_words
from gsmar_pp.core.constraints import Constraints
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.relabelling import meets_constraints
from gsmar_pp.core.sequential import score_products
from gsmar_pp.data.dates import sample_span
from gsmar_pp.estimation.chi_square import ChiSquareTest
from gsmar_pp.estimation.curvature import interior
from gsmar_pp.estimation.equal_lambdas import equality_test, free_rotations
from gsmar_pp.estimation.equations import parse_equations
from gsmar_pp.estimation.neighbours import with_order
from gsmar_pp.estimation.transfer import with_other_regressors

_SAME_REGRESSOR = 1e-6  # in standard deviations
_SAME_LAMBDA = 1e-9


def _restrictions(matrix: Any, target: Any, names: tuple[str, ...]) -> tuple[Array, Array]:
    equations = [matrix] if isinstance(matrix, str) else matrix
    if isinstance(equations, list | tuple) and all(isinstance(item, str) for item in equations):
        if target is not None:
            raise InputError("Equations carry their own right-hand sides; leave out c.")
        matrix, target = parse_equations(equations, names)
    matrix = np.atleast_2d(real_array("A", matrix))
    if matrix.shape[1:] != (len(names),) or len(matrix) == 0:
        raise InputError(
            f"A has the wrong shape {matrix.shape}: it needs a row for each restriction and "
            f"{len(names)} columns, one for each parameter."
        )
    target = real_array("c", 0 if target is None else target)
    if target.ndim and target.size != len(matrix):
        raise InputError(f"c has {target.size} numbers, but A has {len(matrix)} rows.")
    if not (np.isfinite(matrix).all() and np.isfinite(target).all()):
        raise InputError("A and c must be finite.")
    return matrix, target.ravel()


def wald(
    matrix: Any,
    target: Any,
    likelihood: Likelihood,
    params: Array,
    standard_cov: Array,
    log_lambda_cov: Callable[[], Array],
) -> ChiSquareTest:
    matrix, target = _restrictions(matrix, target, likelihood.names)
    known = np.diag(standard_cov) > 0
    if (unknown := matrix.any(axis=0) & ~known).any():
        raise InputError(
            f"There is no standard error for {join_words(np.array(likelihood.names)[unknown])}."
        )
    # From a root of the covariance, which keeps twice the digits when the data are far from zero.
    root = np.zeros((len(params), known.sum()))
    root[known] = np.linalg.cholesky(standard_cov[np.ix_(known, known)])
    spread = matrix @ likelihood.units.push(root, params)
    sizes = np.linalg.norm(spread, axis=1)
    left, values, _ = np.linalg.svd(
        spread / np.where(sizes > 0, sizes, 1)[:, None], full_matrices=False
    )
    if len(values) < len(matrix) or values[-1] < 1e-12:
        raise InputError(
            "The restrictions do not have full rank: one is empty or follows from the others."
        )
    whitened = (matrix @ params - target) / sizes @ left / values
    groups = _groups_with_equal_lambdas(matrix, target, likelihood)
    if not groups:
        return ChiSquareTest("Wald", float(whitened @ whitened), len(matrix))
    spec, regimes = likelihood.spec, likelihood.parameters.unpack(params)
    later = spec.regimes - 1
    if len(matrix) == later * sum(len(group) - 1 for group in groups):  # and nothing else
        return equality_test(spec, regimes, log_lambda_cov(), groups)
    df = len(matrix) + later * free_rotations(spec, regimes, groups)
    return ChiSquareTest("Wald", float(whitened @ whitened), df)


def _groups_with_equal_lambdas(
    matrix: Array, target: Array, likelihood: Likelihood
) -> list[list[int]]:
    """The sets of shocks that the restrictions leave with the same lambdas in every regime."""
    from scipy.linalg import null_space

    spec, parameters = likelihood.spec, likelihood.parameters
    if not spec.structural or spec.regimes == 1:
        return []
    is_lambda = np.array([entry.kind == "lambdas" for entry in parameters.full_entries])

    def gaps(vector: Array) -> Array:
        lambdas = parameters.map.expand(vector)[is_lambda].reshape(-1, spec.d)
        return abs(lambdas[:, :, None] - lambdas[:, None]).max(axis=0)

    # Equal at a random point that meets the restrictions, and not by the model's own constraints.
    random = np.random.default_rng(0)
    free = null_space(matrix)
    point = np.linalg.lstsq(matrix, np.broadcast_to(target, len(matrix)))[0]
    are_tied = gaps(point + free @ random.standard_normal(free.shape[1])) < _SAME_LAMBDA
    is_new = are_tied & (gaps(random.standard_normal(len(point))) > _SAME_LAMBDA)
    groups = {tuple(np.flatnonzero(row).tolist()) for row in are_tied[is_new.any(axis=1)]}
    return list(map(list, sorted(groups)))


def _check_comparable(larger: Likelihood, smaller: Likelihood) -> None:
    big = larger.spec
    small = smaller.spec
    if (big.gaussian, big.student) != (small.gaussian, small.student):
        raise InputError(
            f"{big.name} and {small.name} differ in the number or kind of regimes, where the "
            "likelihood ratio is not chi-square. Use gs.regime_test(small_fit, large_fit)."
        )
    if big.p != small.p and (big.gaussian, big.student) != (1, 0):
        raise InputError(
            "Models of different orders are not nested, because the mixing weights and the Student "
            "variance use all p lags. Keep p, and restrict the lags with ar_zeros."
        )
    check_same_sample(larger, smaller)


def check_same_sample(larger: Likelihood, smaller: Likelihood) -> None:
    big = larger.spec
    small = smaller.spec
    if big.conditional != small.conditional:
        raise InputError("One likelihood is conditional and the other exact; fit both alike.")
    extra = big.p - small.p if big.conditional else 0
    later_rows = larger.sample.values[max(extra, 0) :]
    if not np.array_equal(later_rows, smaller.sample.values, equal_nan=True):
        message = "The two fits are of different data"
        big_span = sample_span(larger.frame.index)
        small_span = sample_span(smaller.frame.index)
        if big_span != small_span:
            message += f" (the larger {big_span}; the smaller {small_span})"
        if extra > 0:
            message += f". With {extra} lags fewer, leave out the first {extra} rows"
        raise InputError(f"{message}.")
    if not np.array_equal(larger.is_explained[max(extra, 0) :], smaller.is_explained):
        raise InputError(
            f"The two fits explain different dates ({larger.sample_size:,} and "
            f"{smaller.sample_size:,} observations). Exclude the same dates from both; with fewer "
            "lags, that includes the first rows after each gap."
        )


def check_nested_regressors(larger: Likelihood, smaller: Likelihood) -> None:
    """For two fits of the same rows: each regressor of the smaller must combine the larger's."""
    rows = smaller.is_read
    own = smaller.standard_data().regressors[rows]
    offered = larger.standard_data().regressors[-len(rows) :][rows]
    design = np.column_stack([np.ones(len(own)), offered])
    if own.size and abs(own - design @ np.linalg.lstsq(design, own)[0]).max() > _SAME_REGRESSOR:
        raise InputError(
            "The models are not nested: the smaller has a regressor that the larger lacks, among "
            f"{join_words(map(repr, smaller.sample.regressor_names))}."
        )


def _is_nested(larger: Likelihood, smaller: Likelihood, restricted: Array) -> bool:
    """Whether the restricted estimate is a point of the larger model."""
    if larger.spec.p < smaller.spec.p:
        return False
    regimes = smaller.parameters.unpack(restricted)
    if larger.spec.regressors:  # no constraint binds their coefficients, or the means' common part
        regimes = with_other_regressors(larger, regimes)
    regimes = larger.standardised(regimes)
    return meets_constraints(larger.units.standard, with_order(regimes, larger.spec.p))


def _warn_of_priors(*likelihoods: Likelihood) -> None:
    if any(likelihood.priors is not None for likelihood in likelihoods):
        warn(
            Code.TEST_AT_MODE,
            "This test is chi-square at maxima of the likelihood, and a posterior mode is not one. "
            "Use the results of fit(), or wald_test.",
        )


def likelihood_ratio(
    larger: Likelihood, params: Array, smaller: Likelihood, restricted: Array
) -> ChiSquareTest:
    _check_comparable(larger, smaller)
    _warn_of_priors(larger, smaller)
    size = larger.free_parameters(params)
    smaller_size = smaller.free_parameters(restricted)
    if smaller_size >= size:
        raise InputError(
            f"The restricted fit has {smaller_size} free parameters and this one {size}. "
            "Call lr_test on the larger model."
        )
    check_nested_regressors(larger, smaller)
    if not _is_nested(larger, smaller, restricted):
        raise InputError(
            "The models are not nested: the restricted fit breaks this model's constraints."
        )
    statistic = 2 * (larger.kernel.loglik(params) - smaller.kernel.loglik(restricted))
    if statistic < -1e-5:
        raise InputError(
            "The restricted fit has the higher likelihood, so this one is not at its maximum. "
            "Try model.fit(start=restricted)."
        )
    return ChiSquareTest("Likelihood ratio", max(statistic, 0), size - smaller_size)


def score(likelihood: Likelihood, params: Array) -> ChiSquareTest:
    _warn_of_priors(likelihood)
    free = likelihood.respecified(constraints=Constraints())
    df = free.kernel.n_params - likelihood.free_parameters(params)
    if df <= 0:
        raise InputError("The score test needs a model whose constraints remove some parameters.")
    estimate = free.parameters.pack(likelihood.parameters.unpack(params))
    point = free.units.to_standard(estimate)
    kept = interior(free, estimate)
    products = score_products(free.units.standard, point, free.standard_data())
    if (inverse := definite_inverse(products[np.ix_(kept, kept)])) is None:
        raise InputError(
            "The scores of the unconstrained model are collinear: there are too few dates."
        )
    gradient = free.standard_kernel.loglik_and_gradient(point)[1][kept]
    return ChiSquareTest("Score", float(gradient @ inverse @ gradient), df)
