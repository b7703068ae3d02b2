"""The whole prior of one model on one data set: its blocks, joined into a program each way."""

from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caching import Caching
from gsmar_pp._util.dims import REGIME
from gsmar_pp._util.errors import InputError
from gsmar_pp.core._native import Kernel
from gsmar_pp.core.constraint_map import fixed_df
from gsmar_pp.core.constraints import restricts_lags
from gsmar_pp.core.parameters import Parameters
from gsmar_pp.core.priors.ar_blocks import LinearARBlock, StableARBlock, score_moments
from gsmar_pp.core.priors.blocks import (
    DegreesOfFreedomBlock,
    ExogBlock,
    MeanBlock,
    ParameterAddresses,
    PriorBlock,
    TapeValues,
    WeightBlock,
)
from gsmar_pp.core.priors.cov_blocks import CovarianceBlock, ImpactBlock
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.core.priors.standard import StandardPrior
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.scaling import Scaling
from gsmar_pp.core.spec import Spec
from gsmar_pp.core.tape.program import Program
from gsmar_pp.core.tape.recording import Tape, TapeArray
from gsmar_pp.core.units import Units
from gsmar_pp.data.sample import Sample

_MAX_PARAMETERS = 2000  # each mode has a dense covariance


class PriorMap(Caching):
    """A one-to-one map between standard normal coordinates z and the parameters.

    A point holds the coordinates of each block in turn. The prior is defined by this map, so its
    density in z needs no Jacobian. A sampler moves in z and maps forwards. The search moves in the
    regimes' values and maps backwards, so that the prior is a penalty on the likelihood.
    """

    def __init__(
        self, spec: Spec, sample: Sample, priors: Priors, scaling: Scaling, residual_cov: Array
    ) -> None:
        self._spec = replace(spec, parametrization="mean")
        self._units = Units(Parameters(self._spec), scaling)
        self.size = self._units.standard.map.size
        if self.size > _MAX_PARAMETERS:
            raise InputError(
                f"The model has {self.size:,} parameters, and the limit of the "
                f"Bayesian methods is {_MAX_PARAMETERS:,}."
            )
        variables = tuple(sample.frame.columns)
        self._prior = StandardPrior.of(
            self._units.standard, variables, priors, scaling.center, scaling.scale, residual_cov
        )
        self._error_cov = self._prior.error_root @ self._prior.error_root.T
        self.always_stable = not restricts_lags(spec.constraints)
        self._blocks = self._choose_blocks(self._prior)
        if spec.regressors:
            self._blocks.append(ExogBlock(self._prior, sample.regressor_names))
        self._ar_sets = sum(b.n_sets for b in self._blocks if isinstance(b, StableARBlock))

    def _choose_blocks(self, prior: StandardPrior) -> list[PriorBlock]:
        blocks: list[PriorBlock] = [MeanBlock(prior)]
        if len(prior.columns("ar")):
            blocks.append(StableARBlock(prior) if self.always_stable else LinearARBlock(prior))
        if len(prior.columns("weights")):
            blocks.append(WeightBlock(prior))
        if len(prior.columns("df")):  # before the covariances, which depend on it
            blocks.append(DegreesOfFreedomBlock(prior))
        blocks.append(ImpactBlock(prior) if prior.spec.structural else CovarianceBlock(prior))
        return blocks

    @property
    def labels(self) -> list[str]:
        """The name of each coordinate."""
        return [
            f"{block.name}[{','.join(map(str, position))}]"
            for block in self._blocks
            for position in product(*block.axes.values())
        ]

    @cached_property
    def spans(self) -> dict[str, slice]:
        """Where each block's coordinates are in a point."""
        ends = np.cumsum([0, *(np.prod(block.shape) for block in self._blocks)]).tolist()
        return {block.name: slice(*ends[k : k + 2]) for k, block in enumerate(self._blocks)}

    def of_regime(self, regime: int) -> tuple[np.ndarray, np.ndarray]:
        """Flags for the coordinates of its means, and for all that belong to it alone."""
        means, own = np.zeros((2, self.size), bool)
        for block in self._blocks:
            dim, labels = next(iter(block.axes.items()))
            if dim in (REGIME, "student_regime") and regime in labels:
                own[self.spans[block.name]].reshape(block.shape)[labels.index(regime)] = True
        means[self.spans[MeanBlock.name]] = own[self.spans[MeanBlock.name]]
        return means, own

    def alike_for_shocks(self, point: Array) -> Array:
        """Its average over the orders and signs of any shocks."""
        point = point.copy()
        if block := self._impact_block:
            point[self.spans[block.name]] = block.alike_for_shocks(point[self.spans[block.name]])
        return point

    def shock_labellings(self, points: Array) -> Array:
        """For each row, how many times its own density its copies with relabelled shocks have."""
        if block := self._impact_block:
            return block.labellings(points[:, self.spans[block.name]])
        return np.ones(len(points))

    @property
    def _impact_block(self) -> ImpactBlock | None:
        return next((block for block in self._blocks if isinstance(block, ImpactBlock)), None)

    @cached_property
    def forwards(self) -> Program:
        """From z to the parameters, in means and in the user's units."""
        units = self._units
        sparse = units.standard.map
        tape = Tape(self.size)
        addresses = ParameterAddresses(
            by_row=np.full(len(sparse.offset), -1), by_column=np.full(self.size, -1)
        )
        for regime, df in enumerate(fixed_df(self._spec), self._spec.gaussian):
            if df:
                addresses.variance_ratios[regime] = df / (df - 2)
        for block in self._blocks:
            block.record(tape.inputs[self.spans[block.name]].reshape(*block.shape), addresses)
        of_first_rows = addresses.by_row[sparse.rows[sparse.first_entries]]
        of_params = np.where(addresses.by_column < 0, of_first_rows, addresses.by_column)
        return tape.finish(self._in_user_units(TapeArray(tape, of_params)))

    def _in_user_units(self, standard: TapeArray) -> TapeArray:
        """The map is affine, and only the regressors' coefficients move other parameters."""
        origin = self._units.to_user(np.zeros(self.size))
        factors = self._units.sizes
        first_exog = self.size - self._spec.exog_size
        if first_exog == self.size:
            return standard.tape.affine([(factors, standard)], origin)
        factors[first_exog:] = 0
        jacobian = self._units.push(np.eye(self.size)[:, first_exog:], origin)
        moved = np.flatnonzero(jacobian.any(axis=1))
        effects = jacobian[moved] @ standard[first_exog:, None]
        # A parameter that they leave alone takes the first effect, times 0.
        places = np.zeros(self.size, int)
        places[moved] = np.arange(len(moved))
        terms = [(factors, standard), (jacobian.any(axis=1) * 1.0, effects.reshape(-1)[places])]
        return standard.tape.affine(terms, origin)

    @cached_property
    def _backwards(self) -> Program:
        """The program of gsmar_prior in csrc/gsmar_bayes.h, which ends at z."""
        spec = self._spec
        d = spec.d
        ar_size = d * d * spec.p
        in_regime = np.cumsum([d, ar_size, d * d, 1, 1])
        structure = [d * d, d * (spec.regimes - 1)] if spec.structural else [0, 0]
        sizes = [spec.regimes * in_regime[-1], *structure, spec.exog_size, self._ar_sets * ar_size]
        ends = np.cumsum(sizes)
        tape = Tape(ends[-1])
        regimes, impact, lambdas, exog, autocovariances = np.split(tape.inputs.addresses, ends[:-1])
        means, ar, cov, log_weights, df = np.split(
            regimes.reshape(spec.regimes, -1), in_regime[:-1], axis=1
        )
        parts = (
            means,
            ar.reshape(spec.regimes, d, -1),
            cov.reshape(spec.regimes, d, d),
            log_weights.ravel(),
            df.ravel(),
            impact,
            lambdas,
            exog.reshape(d, -1),
            autocovariances.reshape(self._ar_sets, d, d * spec.p),
        )
        values = TapeValues(*(TapeArray(tape, part) for part in parts))
        by_block = [block.record_inverse(values).reshape(-1) for block in self._blocks]
        return tape.finish(tape.concatenate(by_block))

    def locate(self, standard: Regimes) -> Array:
        """The z of standardised regimes that meet the constraints."""
        spec = self._spec
        inputs = standard.to_values(spec.structural)
        if self._ar_sets:
            with_prior_errors = replace(
                standard, cov=np.broadcast_to(self._error_cov, standard.cov.shape)
            )
            inputs = np.append(inputs, with_prior_errors.lag_covariances[: self._ar_sets, : spec.d])
        return self._backwards.run(inputs[None])[0]

    @property
    def ar_precisions(self) -> Array:
        """(d, dp): those of the normal scores of a regime's partial autocorrelations."""
        _, sd = score_moments(self._prior)
        return np.hstack(list(sd**-2))

    def penalising(self, kernel: Kernel) -> Kernel:
        """A kernel of the same model and data that adds -z'z / 2 to the log-likelihood."""
        return kernel.with_prior(
            *self._backwards,
            self._ar_sets,
            self._error_cov,
            self._prior.mean_sd**-2,
            self.ar_precisions,
        )
