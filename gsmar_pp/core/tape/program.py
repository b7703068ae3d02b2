"""A finished program, in the layout that the interpreter reads. csrc/gsmar_bayes.h has the C side.

A program works on one array of doubles, its memory, and an address is an index into that.
"""

from __future__ import annotations

import enum
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core._native import run_program


class Operation(enum.IntEnum):
    """gsmar_operation."""

    AFFINE = 0
    PRODUCT = 1
    WHITENER = 2
    MULTIPLY = 3
    EXP = 4
    SINH = 5
    SOFTPLUS = 6
    RECIPROCAL = 7
    TANH = 8
    LOG = 9
    ARCSINH = 10
    INVERSE_SOFTPLUS = 11


class Operand(NamedTuple):
    """A matrix whose entry (i, j) is at start + i * row_stride + j * col_stride."""

    start: int = 0
    row_stride: int = 0
    col_stride: int = 0


class Instruction(NamedTuple):
    """gsmar_instruction, which says what the sizes and operands mean for each operation."""

    operation: Operation
    out: int  # the address from which the result is stored, by rows
    rows: int
    inner: int = 1
    cols: int = 1
    a: Operand = Operand()
    b: Operand = Operand()

    def as_integers(self) -> list[int]:
        return [self.operation, self.out, self.rows, self.inner, self.cols, *self.a, *self.b]


class ProgramHeader(NamedTuple):
    """The first integers of a program's code: gsmar_program_header in csrc/packed_headers.h."""

    n_inputs: int
    n_outputs: int
    n_instructions: int
    memory_size: int  # with the scratch after the outputs
    first_output: int


class Program(NamedTuple):
    """Two plain arrays, so that a program can enter a compiled graph as data."""

    code: np.ndarray  # the header, the instructions, and the affine terms' (entry, source) pairs
    numbers: Array  # the affine instructions' constants and coefficients

    @classmethod
    def pack(
        cls,
        header: ProgramHeader,
        instructions: Sequence[Instruction],
        integers: Sequence[int],
        numbers: Sequence[float],
    ) -> Program:
        listing = np.ravel([instruction.as_integers() for instruction in instructions])
        code = np.concatenate([header, listing, integers]).astype(np.int64)
        return cls(code, np.array(numbers, dtype=float))

    def run(self, points: Array) -> Array:
        """The outputs for each row of inputs."""
        return run_program(self.code, self.numbers, points)


class ModelArrays(NamedTuple):
    """A likelihood and a program that gives its parameters, in the order that C takes them."""

    header: np.ndarray  # the kernel's
    data: Array  # the kernel's
    code: np.ndarray  # the program's
    numbers: Array  # the program's
