"""Records array arithmetic as a program that csrc/bayes/program.c runs and differentiates.

This is reverse-mode differentiation on a tape (Griewank and Walther 2008). Unlike the usual tape,
it is recorded once, without values, and then run at every point. So nothing recorded may branch on
a value.
"""

from __future__ import annotations

from collections import Counter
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
    reads: list[int]
    writes: range


class _AffineTerm(NamedTuple):
    """Adds coefficient * memory[source] to one entry of an affine instruction's result."""

    entry: int
    source: int
    coefficient: float


class _Rescaling(NamedTuple):
    """A value that is shift + factor * memory[source]."""

    shift: float
    factor: float
    source: int


class Tape:
    """A program in the making. Do arithmetic on `inputs`, and pass the result to `finish`."""

    def __init__(self, n_inputs: int) -> None:
        self.inputs = TapeArray(self, np.arange(n_inputs))
        self._next_address = n_inputs
        self._scratch_size = 0
        self._steps: list[_Step] = []
        # By address. Later affine instructions read these from their source, and so skip a step.
        self._rescalings: dict[int, _Rescaling] = {}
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
        constants, scalar_terms = self._entry_by_entry(terms, constant, shape)
        self._remember_rescalings(constants, scalar_terms)
        instruction = Instruction(
            Operation.AFFINE,
            out=self._next_address,
            rows=len(constants),
            inner=len(scalar_terms),
            a=Operand(len(self._integers)),
            b=Operand(len(self._numbers)),
        )
        self._numbers.extend(constants)
        for term in scalar_terms:
            self._integers += [term.entry, term.source]
            self._numbers.append(term.coefficient)
        return self._record(instruction, shape, [term.source for term in scalar_terms])

    def product(self, left: TapeArray | Array, right: TapeArray | Array) -> TapeArray:
        rows, inner = left.shape
        cols = right.shape[1]
        a, left_reads = self._strided(left)
        b, right_reads = self._strided(right)
        instruction = Instruction(Operation.PRODUCT, self._next_address, rows, inner, cols, a, b)
        return self._record(instruction, (rows, cols), left_reads + right_reads)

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
            reads += addresses.ravel().tolist()
        instruction = Instruction(operation, self._next_address, first.size, 1, 1, *operands)
        return self._record(instruction, first.shape, reads)

    def concatenate(self, arrays: Sequence[TapeArray], axis: int = 0) -> TapeArray:
        return TapeArray(self, np.concatenate([array.addresses for array in arrays], axis))

    def finish(self, outputs: TapeArray) -> Program:
        """The program that gives that vector, without the steps whose results nothing reads."""
        addresses = outputs.copy().addresses
        needed = set(addresses.tolist())
        instructions = []
        for step in reversed(self._steps):
            if not needed.isdisjoint(step.writes):
                needed.update(step.reads)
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
        self, instruction: Instruction, shape: tuple[int, ...], reads: list[int]
    ) -> TapeArray:
        """Appends an instruction, and gives the addresses of its result."""
        writes = range(instruction.out, instruction.out + np.prod(shape, dtype=int))
        self._steps.append(_Step(instruction, reads, writes))
        self._next_address = writes.stop
        return TapeArray(self, np.arange(writes.start, writes.stop).reshape(shape))

    def _entry_by_entry(
        self,
        terms: Sequence[tuple[ArrayLike, TapeArray]],
        constant: ArrayLike,
        shape: tuple[int, ...],
    ) -> tuple[Array, list[_AffineTerm]]:
        """An affine result's flattened constants, and its terms other than zeros."""
        constants = np.array(np.broadcast_to(constant, shape), float).ravel()
        scalar_terms = []
        for coefficient, array in terms:
            coefficients = np.broadcast_to(coefficient, shape).ravel()
            addresses = np.broadcast_to(array.addresses, shape).ravel().tolist()
            for entry in np.flatnonzero(coefficients).tolist():
                address = addresses[entry]
                shift, factor, source = self._rescalings.get(address, (0, 1, address))
                constants[entry] += coefficients[entry] * shift
                scalar_terms.append(_AffineTerm(entry, source, coefficients[entry] * factor))
        return constants, scalar_terms

    def _remember_rescalings(self, constants: Array, terms: list[_AffineTerm]) -> None:
        """Records the entries of the next result that have a single term."""
        n_terms = Counter(term.entry for term in terms)
        for entry, source, coefficient in terms:
            if n_terms[entry] == 1:
                rescaling = _Rescaling(constants[entry], coefficient, source)
                self._rescalings[self._next_address + entry] = rescaling

    def _strided(self, matrix: TapeArray | Array) -> tuple[Operand, list[int]]:
        """The matrix as an operand, and its addresses. One without even strides is copied first."""
        if not isinstance(matrix, TapeArray):
            matrix = self.affine([], matrix)
        addresses = matrix.addresses
        n_rows, n_cols = addresses.shape
        start = addresses[0, 0]
        row_stride = addresses[1, 0] - start if n_rows > 1 else 0
        col_stride = addresses[0, 1] - start if n_cols > 1 else 0
        rows, cols = np.indices(addresses.shape)
        if (addresses != start + rows * row_stride + cols * col_stride).any():
            return self._strided(matrix.copy())
        return Operand(start, row_stride, col_stride), addresses.ravel().tolist()
