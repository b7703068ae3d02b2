"""Records array arithmetic as a program that csrc/bayes/program.c runs and differentiates."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array


class Operation(enum.IntEnum):
    """gsmar_operation in csrc/gsmar_bayes.h."""

    AFFINE = 0
    PRODUCT = 1
    WHITENER = 2
    MULTIPLY = 3
    EXP = 4
    SINH = 5
    SOFTPLUS = 6
    RECIPROCAL = 7
    TANH = 8


class Value:
    """An array of addresses in a program's memory, so that indexing and reshaping cost nothing."""

    __array_ufunc__ = None  # NumPy then leaves `array * value` to us

    def __init__(self, program: Program, addresses: np.ndarray) -> None:
        self.program, self.addresses, self.shape = (
            program,
            np.asarray(addresses),
            np.shape(addresses),
        )

    def __getitem__(self, key: Any) -> Value:
        return Value(self.program, self.addresses[key])

    def reshape(self, *shape: int) -> Value:
        return Value(self.program, self.addresses.reshape(shape))

    @property
    def T(self) -> Value:
        return Value(self.program, self.addresses.T)

    def __add__(self, other: Value | ArrayLike) -> Value:
        if isinstance(other, Value):
            return self.program.affine([(1, self), (1, other)])
        return self.program.affine([(1, self)], other)

    def __sub__(self, other: Value) -> Value:
        return self.program.affine([(1, self), (-1, other)])

    def __mul__(self, other: Value | ArrayLike) -> Value:
        if isinstance(other, Value):
            return self.program.entrywise(Operation.MULTIPLY, self, other)
        return self.program.affine([(other, self)])

    def __matmul__(self, other: Value | Array) -> Value:
        return self.program.product(self, other)

    def __rmatmul__(self, other: Array) -> Value:
        return self.program.product(other, self)

    def apply(self, operation: Operation) -> Value:
        return self.program.entrywise(operation, self)

    def whitener(self) -> Value:
        return self.program.whitener(self)


class Program:
    def __init__(self, inputs: int) -> None:
        self.inputs = Value(self, np.arange(inputs))
        self._used, self._scratch = inputs, 0
        self._code: list[list[int]] = []
        self._integers: list[int] = []
        self._numbers: list[float] = []

    def _emit(
        self,
        operation: Operation,
        shape: tuple[int, ...],
        sizes: Sequence[int],
        a: Sequence[int],
        b: Sequence[int] = (0, 0, 0),
    ) -> Value:
        result = Value(self, self._used + np.arange(np.prod(shape, dtype=int)).reshape(shape))
        self._code.append([operation, self._used, *sizes, *a, *b])
        self._used += result.addresses.size
        return result

    def affine(self, terms: Sequence[tuple[ArrayLike, Value]], constant: ArrayLike = 0) -> Value:
        """constant + the sum of coefficient * value, entry by entry, with broadcasting."""
        shape = np.broadcast_shapes(
            np.shape(constant), *(np.shape(c) for c, _ in terms), *(v.shape for _, v in terms)
        )
        size, starts = int(np.prod(shape)), (len(self._integers), len(self._numbers))
        self._numbers += np.broadcast_to(constant, shape).ravel().tolist()
        for coefficient, value in terms:
            coefficients, sources = (
                np.broadcast_to(part, shape).ravel() for part in (coefficient, value.addresses)
            )
            used = np.flatnonzero(coefficients)
            self._integers += np.column_stack([used, sources[used]]).ravel().tolist()
            self._numbers += coefficients[used].tolist()
        count = (len(self._integers) - starts[0]) // 2
        return self._emit(
            Operation.AFFINE, shape, (size, count, 1), (starts[0], 0, 0), (starts[1], 0, 0)
        )

    def concatenate(self, values: Sequence[Value], axis: int = 0) -> Value:
        return Value(self, np.concatenate([value.addresses for value in values], axis))

    def _strided(self, matrix: Value | Array) -> tuple[int, int, int]:
        """Its first address and strides, after copying it if it has none."""
        at = (matrix if isinstance(matrix, Value) else self.affine([], matrix)).addresses
        rows, cols = np.indices(at.shape)
        strides = at[min(1, len(at) - 1), 0] - at[0, 0], at[0, min(1, at.shape[1] - 1)] - at[0, 0]
        if (at == at[0, 0] + rows * strides[0] + cols * strides[1]).all():
            return at[0, 0], *strides
        return self._strided(Value(self, at) * 1)

    def product(self, left: Value | Array, right: Value | Array) -> Value:
        (rows, inner), cols = left.shape, right.shape[1]
        return self._emit(
            Operation.PRODUCT,
            (rows, cols),
            (rows, inner, cols),
            self._strided(left),
            self._strided(right),
        )

    def whitener(self, matrix: Value) -> Value:
        size = matrix.shape[0]
        self._scratch = max(self._scratch, 2 * size * size)
        return self._emit(Operation.WHITENER, matrix.shape, (size,) * 3, self._strided(matrix))

    def entrywise(self, operation: Operation, *operands: Value) -> Value:
        arrays, starts = np.broadcast_arrays(*(operand.addresses for operand in operands)), []
        if arrays[0].size == 0:
            return Value(self, arrays[0])
        for at in arrays:
            adjacent = (np.diff(at.ravel()) == 1).all()
            starts.append(((at if adjacent else (Value(self, at) * 1).addresses).flat[0], 0, 0))
        return self._emit(operation, arrays[0].shape, (arrays[0].size, 1, 1), *starts)

    def finish(self, outputs: Value) -> tuple[np.ndarray, Array]:
        """The two arrays that hold the program."""
        at = (outputs * 1).addresses
        sizes = [self.inputs.shape[0], at.size, len(self._code), self._used + self._scratch, at[0]]
        code = np.concatenate([sizes, np.ravel(self._code), self._integers]).astype(np.int64)
        return code, np.array(self._numbers, dtype=float)
