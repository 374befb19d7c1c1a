"""Writes the LLVM code of `unrolled`. Without Numba, that takes a fraction of a second."""

from collections.abc import Callable
from math import factorial
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir

from sigcli.kernels.formulas import Program
from sigcli.kernels.horner import Subtree
from sigcli.kernels.simd import LANES

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FLOATS = ir.DoubleType().as_pointer()
Value = Any  # of LLVM


def object_code(
    emit: Callable[..., None], tables: tuple[Any, ...], symbol: str, machine: Any
) -> bytes:
    """Returns an object file with one function, whose body `emit(code, *tables)` writes."""
    code = _Code(symbol)
    emit(code, *tables)
    code.builder.ret_void()
    return bytes(machine.emit_object(llvm.parse_assembly(str(code.builder.module))))


def emit_walk(code: "_Code", subtrees: list[Subtree], channels: int) -> None:
    """A loop along the strip for each subtree."""
    for place, subtree in enumerate(subtrees):
        lines = range(place, channels, len(subtrees))
        values = _emit_horner_loop(code, subtree, channels, lines)
        # A prefix that subtrees share must start from its old value in each.
        shared = {word.slot for later in subtrees[place + 1 :] for word in later}
        for word, value in zip(subtree, values, strict=True):
            if word.slot not in shared:
                code.store(word.slot, value)


def emit_program(code: "_Code", program: Program) -> None:
    targets, turns, ends, left, right, weights, outputs = (table.tolist() for table in program)
    results: dict[int, Value] = {}

    def read(position: int) -> Value:
        slot = position // LANES
        return results[slot] if slot in results else code.load(code.tile, _I64(slot))

    for target, begin, turn, end in zip(targets, [0, *ends], turns, ends, strict=False):
        value = _splat(0.0)
        for term in range(begin, turn):
            value = code.fma(code.scaled(read(left[term]), weights[term]), read(right[term]), value)
        for term in range(turn, end):
            value = code.fma(read(left[term]), _splat(weights[term]), value)
        results[target] = value
        if target in outputs:
            code.store(target, value)


def _emit_horner_loop(code: "_Code", subtree: Subtree, channels: int, lines: range) -> list[Value]:
    """The partial sums G_r of `kernels.horner`, for every word. Returns the words' last values."""
    builder = code.builder
    firsts = [code.load(code.tile, _I64(word.slot)) for word in subtree]
    before, loop, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(loop)
    builder.position_at_end(loop)
    step, olds = builder.phi(_I64), [builder.phi(_VECTOR) for _ in subtree]
    code.prefetch(step, channels, lines)
    row, depth = builder.mul(step, _I64(channels)), 1 + max(word.height for word in subtree)
    sums = {0: {r: _splat(1 / factorial(r)) for r in range(depth + 1)}}
    for word, old in zip(subtree, olds, strict=True):
        x = code.load(code.increments, builder.add(row, _I64(word.letter)))
        sums[word.slot] = {  # G_0 comes last, so that it can take the old value's register.
            r: code.fma(sums[word.parent][r + 1], x, code.scaled(old, 1 / factorial(r)))
            for r in range(word.height, -1, -1)
        }
    next_step, news = builder.add(step, _I64(1)), [sums[word.slot][0] for word in subtree]
    for phi, first, new in zip([step, *olds], [_I64(0), *firsts], [next_step, *news], strict=True):
        phi.add_incoming(first, before)
        phi.add_incoming(new, loop)
    builder.cbranch(builder.icmp_signed("<", next_step, code.length), loop, after)
    builder.position_at_end(after)
    return news


def _splat(value: float) -> Value:
    return _VECTOR([value] * LANES)


class _Code:
    """A function in the making, with the parameters of `simd.run_unrolled`."""

    def __init__(self, symbol: str) -> None:
        parameters = [_FLOATS, _FLOATS, _I64, _FLOATS, _I64.as_pointer()]
        function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), parameters), symbol)
        function.attributes.add("nounwind")
        self.tile, self.increments, self.length, self._ahead, self._upcoming = function.args
        self.builder = ir.IRBuilder(function.append_basic_block())

    def load(self, tile: Value, row: Value) -> Value:
        return self.builder.load(self._row(tile, row), align=8)

    def store(self, slot: int, value: Value) -> None:
        self.builder.store(value, self._row(self.tile, _I64(slot)), align=8)

    def scaled(self, value: Value, factor: float) -> Value:
        return value if factor == 1 else self.builder.fmul(value, _splat(factor))

    def fma(self, *vectors: Value) -> Value:
        return self._call(f"llvm.fmuladd.v{LANES}f64", _VECTOR, *vectors)

    def prefetch(self, step: Value, channels: int, lines: range) -> None:
        """The lanes take turns. In LANES steps one reads `channels` cache lines: ask for some."""
        builder, lane = self.builder, self.builder.and_(step, _I64(LANES - 1))
        passed = builder.mul(builder.sub(step, lane), _I64(channels))
        begin = builder.add(builder.load(builder.gep(self._upcoming, [lane])), passed)
        data_for_level_2 = (_I32(0), _I32(2), _I32(1))
        for line in lines:
            address = builder.gep(self._ahead, [builder.add(begin, _I64(line * LANES))])
            self._call("llvm.prefetch.p0", ir.VoidType(), address, *data_for_level_2)

    def _row(self, tile: Value, row: Value) -> Value:
        return self.builder.gep(self.builder.bitcast(tile, _VECTOR.as_pointer()), [row])

    def _call(self, name: str, result: Any, *arguments: Value) -> Value:
        module = self.builder.module
        if name not in module.globals:
            ir.Function(module, ir.FunctionType(result, [value.type for value in arguments]), name)
        return self.builder.call(module.globals[name], arguments)
