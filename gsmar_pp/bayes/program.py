"""Records array arithmetic as a program that csrc/bayes/program.c runs and differentiates."""

from __future__ import annotations

import enum
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gsmar_pp._util.arrays import Array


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
        self._steps: list[tuple[list[int], list[int], range]] = []  # instruction, reads, writes
        # Entries that are shift + factor * source, which later affine steps read from the source.
        self._rescalings: dict[int, tuple[float, float, int]] = {}
        self._integers: list[int] = []
        self._numbers: list[float] = []

    def _emit(
        self,
        operation: Operation,
        shape: tuple[int, ...],
        sizes: Sequence[int],
        reads: list[int],
        a: Sequence[int],
        b: Sequence[int] = (0, 0, 0),
    ) -> Value:
        result = Value(self, self._used + np.arange(np.prod(shape, dtype=int)).reshape(shape))
        writes = range(self._used, self._used + result.addresses.size)
        self._steps.append(([operation, self._used, *sizes, *a, *b], reads, writes))
        self._used = writes.stop
        return result

    def affine(self, terms: Sequence[tuple[ArrayLike, Value]], constant: ArrayLike = 0) -> Value:
        """constant + the sum of coefficient * value, entry by entry, with broadcasting."""
        shape = np.broadcast_shapes(
            np.shape(constant), *(np.shape(c) for c, _ in terms), *(v.shape for _, v in terms)
        )
        constants = np.array(np.broadcast_to(constant, shape), float).ravel()
        listing = []
        for coefficient, value in terms:
            coefficients, sources = (
                np.broadcast_to(part, shape).ravel() for part in (coefficient, value.addresses)
            )
            for i in np.flatnonzero(coefficients).tolist():
                shift, factor, source = self._rescalings.get(sources[i], (0, 1, sources[i]))
                constants[i] += coefficients[i] * shift
                listing.append((i, source, coefficients[i] * factor))
        counts = Counter(i for i, _, _ in listing)
        self._rescalings |= {
            self._used + i: (constants[i], factor, source)
            for i, source, factor in listing
            if counts[i] == 1
        }
        starts = (len(self._integers), 0, 0), (len(self._numbers), 0, 0)
        self._integers += [number for term in listing for number in term[:2]]
        self._numbers += [*constants, *(factor for _, _, factor in listing)]
        sizes, reads = (len(constants), len(listing), 1), [source for _, source, _ in listing]
        return self._emit(Operation.AFFINE, shape, sizes, reads, *starts)

    def concatenate(self, values: Sequence[Value], axis: int = 0) -> Value:
        return Value(self, np.concatenate([value.addresses for value in values], axis))

    def _strided(self, matrix: Value | Array) -> tuple[list[int], tuple[int, int, int]]:
        """Its addresses, and the first with the strides, after copying it if it has none."""
        at = (matrix if isinstance(matrix, Value) else self.affine([], matrix)).addresses
        rows, cols = np.indices(at.shape)
        strides = at[min(1, len(at) - 1), 0] - at[0, 0], at[0, min(1, at.shape[1] - 1)] - at[0, 0]
        if (at == at[0, 0] + rows * strides[0] + cols * strides[1]).all():
            return at.ravel().tolist(), (at[0, 0], *strides)
        return self._strided(Value(self, at) * 1)

    def product(self, left: Value | Array, right: Value | Array) -> Value:
        (rows, inner), cols = left.shape, right.shape[1]
        (first, a), (second, b) = self._strided(left), self._strided(right)
        return self._emit(
            Operation.PRODUCT, (rows, cols), (rows, inner, cols), first + second, a, b
        )

    def whitener(self, matrix: Value) -> Value:
        size = matrix.shape[0]
        self._scratch = max(self._scratch, 2 * size * size)
        return self._emit(Operation.WHITENER, matrix.shape, (size,) * 3, *self._strided(matrix))

    def entrywise(self, operation: Operation, *operands: Value) -> Value:
        arrays, starts, reads = np.broadcast_arrays(*(one.addresses for one in operands)), [], []
        if arrays[0].size == 0:
            return Value(self, arrays[0])
        for at in arrays:
            at = at if (np.diff(at.ravel()) == 1).all() else (Value(self, at) * 1).addresses
            starts.append((at.flat[0], 0, 0))
            reads += at.ravel().tolist()
        return self._emit(operation, arrays[0].shape, (arrays[0].size, 1, 1), reads, *starts)

    def finish(self, outputs: Value) -> tuple[np.ndarray, Array]:
        """The two arrays that hold the program, without the steps whose results nothing reads."""
        at = (outputs * 1).addresses
        needed, steps = set(at.tolist()), []
        for instruction, reads, writes in reversed(self._steps):
            if not needed.isdisjoint(writes):
                needed.update(reads)
                steps.append(instruction)
        sizes = [self.inputs.shape[0], at.size, len(steps), self._used + self._scratch, at[0]]
        code = np.concatenate([sizes, np.ravel(steps[::-1]), self._integers]).astype(np.int64)
        return code, np.array(self._numbers, dtype=float)
