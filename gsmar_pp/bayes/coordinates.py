"""The coordinates in which the prior is standard normal, and the posterior density in them."""

from dataclasses import replace
from functools import cached_property
from itertools import islice, permutations, product

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes import blocks
from gsmar_pp.bayes.program import Program, Value
from gsmar_pp.core._native import log_posterior, run_program
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.linear_var import LinearVAR
from gsmar_pp.core.priors import Priors
from gsmar_pp.core.regimes import Regimes

UNFOLDED = np.zeros(8)
_MAX_COPIES = 24
_MAX_PARAMETERS = 2000  # each mode has a dense covariance


def _setting(likelihood: Likelihood, linear: LinearVAR, priors: Priors) -> blocks.Setting:
    d, scale = likelihood.spec.d, likelihood.scale
    for name, shape in [("center", (d,)), ("scale", (d,)), ("error_cov", (d, d))]:
        if (value := getattr(priors, name)) is not None and value.shape != shape:
            raise InputError(f"The prior's {name} must have shape {shape}, not {value.shape}.")
    center = (
        np.zeros(d)
        if priors.center is None
        else (np.asarray(priors.center) - likelihood.center) / scale
    )
    spread = np.ones(d) if priors.scale is None else np.asarray(priors.scale) / scale
    cov = (
        linear.residual_cov
        if priors.error_cov is None
        else np.asarray(priors.error_cov) / np.outer(scale, scale)
    )
    if (spread <= 0).any() or not np.allclose(cov, cov.T) or np.linalg.eigvalsh(cov)[0] <= 0:
        raise InputError(
            "The prior's scale must be positive, and its error_cov symmetric and positive definite."
        )
    return blocks.Setting(
        likelihood.units.standard, priors, center, spread, np.linalg.cholesky(cov)
    )


class Coordinates:
    """Maps them to the parameters of `likelihood`: the user's model, in its mean parametrization."""

    def __init__(self, likelihood: Likelihood, priors: Priors) -> None:
        linear = likelihood.linear_var
        spec = replace(likelihood.spec, parametrization="mean")
        self.likelihood = likelihood = Likelihood(spec, likelihood.frame)
        if likelihood.kernel.n_params > _MAX_PARAMETERS:
            raise InputError(
                f"The model has {likelihood.kernel.n_params:,} parameters, and the limit of the "
                f"Bayesian methods is {_MAX_PARAMETERS:,}."
            )
        constraints, variables = spec.constraints, likelihood.variables
        setting = _setting(likelihood, linear, priors)
        self.always_stable = constraints.ar_matrix is None and not constraints.ar_zeros
        self.blocks: list[blocks.Block] = [blocks.Means(setting, variables)]
        if len(setting.columns("ar")):
            self.blocks.append(
                blocks.StableAR(setting, variables)
                if self.always_stable
                else blocks.LinearAR(setting)
            )
        if len(setting.columns("weights")):
            self.blocks.append(blocks.Weights(setting))
        if spec.student:
            self.blocks.append(blocks.Tails(setting))
        self.blocks.append(
            blocks.Impact(setting) if spec.structural else blocks.Covariances(setting, variables)
        )
        self.size = likelihood.kernel.n_params
        self.code, self.numbers = self._compile()

    def _split(self, points: np.ndarray) -> list[np.ndarray]:
        """Each block's part of the last axis, in its shape."""
        ends = np.cumsum([np.prod(block.shape) for block in self.blocks])[:-1]
        parts = np.split(points, ends, axis=-1)
        return [
            part.reshape(*points.shape[:-1], *block.shape)
            for block, part in zip(self.blocks, parts, strict=True)
        ]

    @property
    def labels(self) -> list[str]:
        return [
            f"{block.name}[{','.join(map(str, at))}]"
            for block in self.blocks
            for at in product(*block.axes.values())
        ]

    def _compile(self) -> tuple[np.ndarray, Array]:
        units, program = self.likelihood.units, Program(self.size)
        sparse = units.standard.map
        assembly = blocks.Assembly(program, np.full(len(sparse.offset), -1), np.full(self.size, -1))
        for block, addresses in zip(
            self.blocks, self._split(program.inputs.addresses), strict=True
        ):
            block.forward(Value(program, addresses), assembly)
        first_rows = sparse.rows[sparse.first_entries]
        standard = np.where(assembly.by_column < 0, assembly.by_row[first_rows], assembly.by_column)
        origin = units.to_user(np.zeros(self.size))
        return program.finish(program.affine([(units.factor, Value(program, standard))], origin))

    def params(self, points: Array) -> Array:
        """For each row, in the user's units."""
        return run_program(self.code, self.numbers, points)

    def regimes(self, point: Array) -> Regimes:
        """Standardised."""
        units = self.likelihood.units
        return units.standard.unpack(units.to_standard(self.params(point[None])[0]))

    def locate(self, standard: Regimes) -> Array:
        params = self.likelihood.units.standard.pack(standard)
        return np.concatenate([block.inverse(standard, params).ravel() for block in self.blocks])

    def arrays(self, folding: Array = UNFOLDED) -> tuple[np.ndarray, ...]:
        """All that the C posterior needs."""
        kernel = self.likelihood.kernel
        return kernel.header, kernel.data, self.code, self.numbers, folding

    def log_density(self, points: Array) -> tuple[Array, Array]:
        """And its gradient, for each row. The prior's constant is left out."""
        return log_posterior(*self.arrays(), points)[:2]

    def symmetries(self, near: Array) -> list[tuple[np.ndarray, Array]]:
        """The orders of the regimes that change neither likelihood nor prior, each with the rotation
        of the coordinates that it amounts to. The first is the identity."""
        spec, found = self.likelihood.spec, []
        kinds = [
            permutations(range(spec.gaussian)),
            permutations(range(spec.gaussian, spec.regimes)),
        ]
        gaussian, student = (list(islice(orders, _MAX_COPIES + 1)) for orders in kinds)
        orders = [np.array(first + second) for first in gaussian for second in student]
        for order in orders[1:] if len(orders) <= _MAX_COPIES else []:
            if (rotation := self._rotation(order, near)) is not None:
                found.append((order, rotation))
        return [(orders[0], np.eye(self.size)), *found]

    @cached_property
    def _probe(self) -> Array:
        return np.random.default_rng(0).normal(size=self.size)

    def _rotation(self, order: np.ndarray, near: Array) -> Array | None:
        """Found by differences, and kept only if it truly is a rotation about the origin."""
        step, near = 1e-4, near + 1e-4 * self._probe
        if not self.likelihood.units.standard.holds(self.regimes(near).reordered(order)):
            return None
        try:
            moved = np.array(
                [
                    self.locate(self.regimes(near + change).reordered(order))
                    for change in [0, *step * np.eye(self.size)]
                ]
            )
        except (InputError, np.linalg.LinAlgError):
            return None
        left, sizes, right = np.linalg.svd((moved[1:] - moved[0]).T / step)
        rotation = left @ right
        return (
            rotation
            if np.allclose(sizes, 1, atol=1e-3)
            and np.allclose(rotation @ near, moved[0], atol=1e-3)
            else None
        )
