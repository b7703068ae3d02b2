"""A recorded program against NumPy."""

import numpy as np
from numpy.testing import assert_allclose

from gsmar_pp.bayes.ops.program import ProgramOp
from gsmar_pp.core.tape.program import Operation
from gsmar_pp.core.tape.recording import Tape
from tests.bayes.models import central_differences


def test_a_program_and_its_pullback():
    weights = np.arange(4.0)

    def in_numpy(points):
        matrices = points.reshape(-1, 2, 3)
        grams = matrices @ matrices.swapaxes(1, 2) + np.eye(2)
        products = np.linalg.inv(np.linalg.cholesky(grams)) * np.tanh(matrices[:, ::-1, 1:])
        return products.reshape(-1, 4)

    tape = Tape(6)
    matrix = tape.inputs.reshape(2, 3)
    matrix.apply(Operation.EXP)  # nothing reads this
    gram = matrix @ matrix.T + np.eye(2)
    program = tape.finish((gram.whitener() * matrix[::-1, 1:].apply(Operation.TANH)).reshape(4))
    point = np.random.default_rng(0).normal(size=6)
    assert_allclose(program.run(point[None]), in_numpy(point), atol=1e-14)
    pulled_back = ProgramOp(pulls_back=True)(point, *program, weights).eval(mode="FAST_COMPILE")
    expected = central_differences(lambda points: in_numpy(points) @ weights, point)
    assert_allclose(pulled_back, expected, atol=1e-8)
