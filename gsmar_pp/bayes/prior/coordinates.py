"""The coordinates in which the prior is standard normal, and the posterior density in them."""

from itertools import product

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes.fold_header import NO_FOLD
from gsmar_pp.bayes.prior.ar_blocks import LinearARBlock, StableARBlock
from gsmar_pp.bayes.prior.blocks import (
    DegreesOfFreedomBlock,
    MeanBlock,
    ParameterAddresses,
    PriorBlock,
    WeightBlock,
)
from gsmar_pp.bayes.prior.cov_blocks import CovarianceBlock, ImpactBlock
from gsmar_pp.bayes.prior.standard import StandardPrior
from gsmar_pp.bayes.tape.program import ModelArrays, Program
from gsmar_pp.bayes.tape.recording import Tape, TapeArray
from gsmar_pp.core._native import log_posterior
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors import Priors
from gsmar_pp.core.regimes import Regimes

_MAX_PARAMETERS = 2000  # each mode has a dense covariance

NO_STABLE_MAP = (
    "ar_matrix and ar_zeros leave no map onto the stable region, so the posterior ends at a wall of "
    "instability, where NUTS diverges."
)


class Coordinates:
    """A model and its prior, as a one-to-one map from standard normal points to parameters.

    A point holds the coordinates of each block in turn. The parameters are those of `likelihood`,
    which is the user's model in its mean parametrization. The prior is defined by this map, so the
    posterior density of a point needs no Jacobian.
    """

    def __init__(self, likelihood: Likelihood, priors: Priors) -> None:
        residual_cov = likelihood.linear_var.residual_cov
        self.likelihood = likelihood.respecified(parametrization="mean")
        kernel = self.likelihood.kernel
        self.size = kernel.n_params
        if self.size > _MAX_PARAMETERS:
            raise InputError(
                f"The model has {self.size:,} parameters, and the limit of the "
                f"Bayesian methods is {_MAX_PARAMETERS:,}."
            )
        constraints = likelihood.spec.constraints
        self.always_stable = constraints.ar_matrix is None and not constraints.ar_zeros
        self._blocks = self._choose_blocks(StandardPrior.of(self.likelihood, priors, residual_cov))
        self.program = self._record()
        self.arrays = ModelArrays(
            kernel.header, kernel.data, self.program.code, self.program.numbers
        )

    def _choose_blocks(self, prior: StandardPrior) -> list[PriorBlock]:
        blocks: list[PriorBlock] = [MeanBlock(prior)]
        if len(prior.columns("ar")):
            blocks.append(StableARBlock(prior) if self.always_stable else LinearARBlock(prior))
        if len(prior.columns("weights")):
            blocks.append(WeightBlock(prior))
        if prior.spec.student:  # before the covariances, which depend on it
            blocks.append(DegreesOfFreedomBlock(prior))
        blocks.append(ImpactBlock(prior) if prior.spec.structural else CovarianceBlock(prior))
        return blocks

    def _record(self) -> Program:
        """The program that maps a point to the parameters, in the user's units."""
        units = self.likelihood.units
        sparse = units.standard.map
        tape = Tape(self.size)
        addresses = ParameterAddresses(
            by_row=np.full(len(sparse.offset), -1), by_column=np.full(self.size, -1)
        )
        start = 0
        for block in self._blocks:
            end = start + int(np.prod(block.shape))
            block.record(tape.inputs[start:end].reshape(*block.shape), addresses)
            start = end
        of_first_rows = addresses.by_row[sparse.rows[sparse.first_entries]]
        of_params = np.where(addresses.by_column < 0, of_first_rows, addresses.by_column)
        standard = TapeArray(tape, of_params)
        origin = units.to_user(np.zeros(self.size))
        return tape.finish(tape.affine([(units.factor, standard)], origin))

    @property
    def labels(self) -> list[str]:
        """The name of each coordinate."""
        return [
            f"{block.name}[{','.join(map(str, position))}]"
            for block in self._blocks
            for position in product(*block.axes.values())
        ]

    def params(self, points: Array) -> Array:
        """The parameters of each row, in the user's units."""
        return self.program.run(points)

    def regimes(self, point: Array) -> Regimes:
        """The standardised regimes of one point."""
        return self.likelihood.standard_regimes(self.params(point[None])[0])

    def locate(self, standard: Regimes) -> Array:
        """The inverse of `regimes`."""
        params = self.likelihood.units.standard.pack(standard)
        return np.concatenate([block.inverse(standard, params).ravel() for block in self._blocks])

    def log_density(self, points: Array) -> tuple[Array, Array]:
        """The log posterior density of each row, less the prior's constant, and its gradient."""
        log_densities, gradients, _ = log_posterior(*self.arrays, NO_FOLD, points)
        return log_densities, gradients
