"""Records array arithmetic as a program that csrc/bayes/program.c runs and differentiates.

This is reverse-mode differentiation on a tape (Griewank and Walther 2008). Unlike the usual tape,
it is recorded once, without values, and then run at every point. So nothing recorded may branch on
a value.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gsmar_pp._util.arrays import Array
from gsmar_pp.core.tape.program import Instruction, Operand, Operation, Program, ProgramHeader


class TapeArray:
    """An array of addresses in a program's memory, so that indexing and reshaping cost nothing.

    Arithmetic on it adds an instruction to its tape, and gives the addresses of the result.
    """

    __array_ufunc__ = None  # NumPy then leaves `array @ tape_array` to us

    def __init__(self, tape: Tape, addresses: np.ndarray) -> None:
        self.tape = tape
        self.addresses = np.asarray(addresses)
        self.shape = self.addresses.shape

    def __getitem__(self, key: Any) -> TapeArray:
        return TapeArray(self.tape, self.addresses[key])

    def reshape(self, *shape: int) -> TapeArray:
        return TapeArray(self.tape, self.addresses.reshape(shape))

    @property
    def T(self) -> TapeArray:
        return TapeArray(self.tape, self.addresses.T)

    def copy(self) -> TapeArray:
        """The same values at new, adjacent addresses."""
        return self.tape.affine([(1, self)])

    def __add__(self, other: TapeArray | ArrayLike) -> TapeArray:
        if isinstance(other, TapeArray):
            return self.tape.affine([(1, self), (1, other)])
        return self.tape.affine([(1, self)], other)

    def __sub__(self, other: TapeArray) -> TapeArray:
        return self.tape.affine([(1, self), (-1, other)])

    def __mul__(self, other: TapeArray | ArrayLike) -> TapeArray:
        if isinstance(other, TapeArray):
            return self.tape.entrywise(Operation.MULTIPLY, self, other)
        return self.tape.affine([(other, self)])

    def __matmul__(self, other: TapeArray | Array) -> TapeArray:
        return self.tape.product(self, other)

    def __rmatmul__(self, other: Array) -> TapeArray:
        return self.tape.product(other, self)

    def apply(self, operation: Operation) -> TapeArray:
        return self.tape.entrywise(operation, self)

    def whitener(self) -> TapeArray:
        """The inverse of the Cholesky factor."""
        return self.tape.whitener(self)


class _Step(NamedTuple):
    """An instruction with the addresses that it touches, which tell whether it is needed."""

    instruction: Instruction
    reads: np.ndarray
    writes: slice


class _Terms(NamedTuple):
    """Each adds coefficient * memory[source] to one entry of an affine instruction's result."""

    entries: np.ndarray
    sources: np.ndarray
    coefficients: Array


def _themselves(first: int, end: int) -> Array:
    """Rows of (shift, factor, source) for addresses that rescale no other."""
    return np.column_stack([np.zeros(end - first), np.ones(end - first), np.arange(first, end)])


class Tape:
    """A program in the making. Do arithmetic on `inputs`, and pass the result to `finish`."""

    def __init__(self, n_inputs: int) -> None:
        self.inputs = TapeArray(self, np.arange(n_inputs))
        self._next_address = n_inputs
        self._scratch_size = 0
        self._steps: list[_Step] = []
        # Each address holds shift + factor * memory[source]. Later affine instructions read it from
        # that source, and so skip a step.
        self._rescalings = _themselves(0, n_inputs)
        self._integers: list[int] = []
        self._numbers: list[float] = []

    def affine(
        self, terms: Sequence[tuple[ArrayLike, TapeArray]], constant: ArrayLike = 0
    ) -> TapeArray:
        """constant + the sum of coefficient * array, entry by entry, with broadcasting."""
        shapes = [np.shape(constant)]
        for coefficient, array in terms:
            shapes += [np.shape(coefficient), array.shape]
        shape = np.broadcast_shapes(*shapes)
        constants, flat = self._entry_by_entry(terms, constant, shape)
        instruction = Instruction(
            Operation.AFFINE,
            out=self._next_address,
            rows=len(constants),
            inner=len(flat.entries),
            a=Operand(len(self._integers)),
            b=Operand(len(self._numbers)),
        )
        self._numbers += constants.tolist() + flat.coefficients.tolist()
        self._integers += np.column_stack([flat.entries, flat.sources]).ravel().tolist()
        result = self._record(instruction, shape, flat.sources)
        self._remember_rescalings(instruction.out, constants, flat)
        return result

    def product(self, left: TapeArray | Array, right: TapeArray | Array) -> TapeArray:
        rows, inner = left.shape
        cols = right.shape[1]
        a, left_reads = self._strided(left)
        b, right_reads = self._strided(right)
        instruction = Instruction(Operation.PRODUCT, self._next_address, rows, inner, cols, a, b)
        return self._record(instruction, (rows, cols), np.append(left_reads, right_reads))

    def whitener(self, matrix: TapeArray) -> TapeArray:
        size = matrix.shape[0]
        self._scratch_size = max(self._scratch_size, 2 * size * size)
        a, reads = self._strided(matrix)
        instruction = Instruction(Operation.WHITENER, self._next_address, size, size, size, a)
        return self._record(instruction, matrix.shape, reads)

    def entrywise(self, operation: Operation, *arrays: TapeArray) -> TapeArray:
        """A function of one array, or of two with broadcasting."""
        broadcast = np.broadcast_arrays(*(array.addresses for array in arrays))
        first = broadcast[0]
        if first.size == 0:
            return TapeArray(self, first)
        operands = []
        reads = []
        for addresses in broadcast:
            are_adjacent = (np.diff(addresses.ravel()) == 1).all()
            if not are_adjacent:
                addresses = TapeArray(self, addresses).copy().addresses
            operands.append(Operand(addresses.flat[0]))
            reads.append(addresses.ravel())
        instruction = Instruction(operation, self._next_address, first.size, 1, 1, *operands)
        return self._record(instruction, first.shape, np.concatenate(reads))

    def concatenate(self, arrays: Sequence[TapeArray], axis: int = 0) -> TapeArray:
        return TapeArray(self, np.concatenate([array.addresses for array in arrays], axis))

    def finish(self, outputs: TapeArray) -> Program:
        """The program that gives that vector, without the steps whose results nothing reads."""
        addresses = outputs.copy().addresses
        is_needed = np.zeros(self._next_address, bool)
        is_needed[addresses] = True
        instructions = []
        for step in reversed(self._steps):
            if is_needed[step.writes].any():
                is_needed[step.reads] = True
                instructions.append(step.instruction)
        instructions.reverse()
        header = ProgramHeader(
            n_inputs=self.inputs.shape[0],
            n_outputs=addresses.size,
            n_instructions=len(instructions),
            memory_size=self._next_address + self._scratch_size,
            first_output=addresses[0],
        )
        return Program.pack(header, instructions, self._integers, self._numbers)

    def _record(
        self, instruction: Instruction, shape: tuple[int, ...], reads: np.ndarray
    ) -> TapeArray:
        """Appends an instruction, and gives the addresses of its result."""
        writes = slice(instruction.out, instruction.out + math.prod(shape))
        self._steps.append(_Step(instruction, reads, writes))
        self._next_address = writes.stop
        if writes.stop > len(self._rescalings):
            more = _themselves(len(self._rescalings), 2 * writes.stop)
            self._rescalings = np.vstack([self._rescalings, more])
        return TapeArray(self, np.arange(writes.start, writes.stop).reshape(shape))

    def _entry_by_entry(
        self,
        terms: Sequence[tuple[ArrayLike, TapeArray]],
        constant: ArrayLike,
        shape: tuple[int, ...],
    ) -> tuple[Array, _Terms]:
        """An affine result's flattened constants, and its terms other than zeros."""
        constants = np.full(shape, constant, float).ravel()
        parts = [_Terms(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for coefficient, array in terms:
            coefficients = np.full(shape, coefficient, float).ravel()
            (entries,) = coefficients.nonzero()
            addresses = np.full(shape, array.addresses).ravel()[entries]
            shifts, factors, sources = self._rescalings[addresses].T
            constants[entries] += coefficients[entries] * shifts
            parts.append(_Terms(entries, sources.astype(int), coefficients[entries] * factors))
        return constants, _Terms(*map(np.concatenate, zip(*parts, strict=True)))

    def _remember_rescalings(self, out: int, constants: Array, terms: _Terms) -> None:
        """Records the entries of the result at `out` that have a single term."""
        is_alone = np.bincount(terms.entries)[terms.entries] == 1
        rows = np.column_stack([constants[terms.entries], terms.coefficients, terms.sources])
        self._rescalings[out + terms.entries[is_alone]] = rows[is_alone]

    def _strided(self, matrix: TapeArray | Array) -> tuple[Operand, np.ndarray]:
        """The matrix as an operand, and its addresses. One without even strides is copied first."""
        if not isinstance(matrix, TapeArray):
            matrix = self.affine([], matrix)
        addresses = matrix.addresses
        n_rows, n_cols = addresses.shape
        start = addresses[0, 0]
        row_stride = addresses[1, 0] - start if n_rows > 1 else 0
        col_stride = addresses[0, 1] - start if n_cols > 1 else 0
        even = start + np.arange(n_rows)[:, None] * row_stride + np.arange(n_cols) * col_stride
        if (addresses != even).any():
            return self._strided(matrix.copy())
        return Operand(start, row_stride, col_stride), addresses.ravel()
