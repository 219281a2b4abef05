"""Random numbers: SFC64 streams keyed by path, and ziggurat samplers (Marsaglia and Tsang, 2000)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from rsdp_verify.simulation.kernels.emission import Emitter
from rsdp_verify.simulation.kernels.layout import STREAM_WORDS, Pointer
from rsdp_verify.simulation.kernels.primitives import (
    DOUBLES,
    compiled,
    copy,
    inlined,
    instruction,
    likely,
    local_array,
    trailing_zeros,
)

LAYERS = 1024
# Where the tail must start for that many layers of equal area to end at the mode.
NORMAL_TAIL = 4.038849846109504
EXPONENTIAL_TAIL = 9.256164544265543

_PAIR = ir.VectorType(ir.IntType(64), 2)

local_stream = local_array(types.uint64, STREAM_WORDS)


def layer_edges(
    density: Callable[[float], float], inverse: Callable[[float], float], tail: float, tail_area: float
) -> NDArray[np.float64]:
    """The layers' right edges from the base upwards, then 0. The base is widened to hold the tail."""
    area = tail * density(tail) + tail_area
    edges = [area / density(tail), tail]
    while len(edges) < LAYERS:
        edges.append(inverse(density(edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


NORMAL_EDGES = layer_edges(
    lambda x: math.exp(-x * x / 2),
    lambda y: math.sqrt(-2 * math.log(y)),
    NORMAL_TAIL,
    math.sqrt(math.pi / 2) * math.erfc(NORMAL_TAIL / math.sqrt(2)),
)
EXPONENTIAL_EDGES = layer_edges(
    lambda x: math.exp(-x), lambda y: -math.log(y), EXPONENTIAL_TAIL, math.exp(-EXPONENTIAL_TAIL)
)
_NORMAL_HEIGHTS = np.exp(-(NORMAL_EDGES**2) / 2)
_EXPONENTIAL_HEIGHTS = np.exp(-EXPONENTIAL_EDGES)
# A signed word times its layer's width is a point; if the word is within the bound, it is under the curve.
_NORMAL_WIDTHS = NORMAL_EDGES[:-1] * 2.0**-63
_NORMAL_BOUNDS = (NORMAL_EDGES[1:] / _NORMAL_WIDTHS).astype(np.int64)
_NORMAL_LAYERS = np.column_stack([_NORMAL_WIDTHS.view(np.int64), _NORMAL_BOUNDS])


@inlined
def next_word(stream: Pointer) -> np.uint64:
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    word: np.uint64 = a + b + counter
    stream[0] = b ^ (b >> np.uint64(11))
    stream[1] = c + (c << np.uint64(3))
    stream[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
    stream[3] = counter + np.uint64(1)
    return word


@inlined
def _scramble(word: np.uint64) -> np.uint64:
    """SplitMix64's finaliser, a bijection: different streams of one key never start in the same state."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def seed_stream(stream: Pointer, key: Pointer, number: int) -> None:
    """Start stream `number` of a three-word key, with the twelve idle rounds that SFC64 prescribes."""
    for k in range(3):
        stream[k] = _scramble(key[k] + np.uint64(number) * np.uint64(0x9E3779B97F4A7C15))
    stream[3] = np.uint64(1)
    for _ in range(12):
        next_word(stream)


@inlined
def _fraction(word: np.uint64) -> float:
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53


@inlined
def uniform(stream: Pointer) -> float:
    """Uniform on [0, 1)."""
    return _fraction(next_word(stream))


@inlined
def _normal_candidate(stream: Pointer) -> tuple[np.int64, np.int64, float]:
    word = np.int64(next_word(stream))
    layer = word & (LAYERS - 1)
    return word, layer, float(word) * _NORMAL_WIDTHS[layer]


@compiled
def _finish_normal(stream: Pointer, layer: np.int64, x: float) -> float:
    while abs(x) >= NORMAL_EDGES[layer + 1]:
        while layer == 0:
            excess = -math.log(1.0 - uniform(stream)) / NORMAL_TAIL
            if -2.0 * math.log(1.0 - uniform(stream)) > excess * excess:
                return math.copysign(NORMAL_TAIL + excess, x)
        low, high = _NORMAL_HEIGHTS[layer], _NORMAL_HEIGHTS[layer + 1]
        if low + uniform(stream) * (high - low) < math.exp(-0.5 * x * x):
            break
        _, layer, x = _normal_candidate(stream)
    return x


@inlined
def normal(stream: Pointer) -> float:
    word, layer, x = _normal_candidate(stream)
    if likely(abs(word) < _NORMAL_BOUNDS[layer]):
        return x
    # The rare case works on a copy: if the stream's address escaped, it could not stay in registers.
    spare = local_stream()
    copy(stream, spare, STREAM_WORDS)
    x = _finish_normal(spare, layer, x)
    copy(spare, stream, STREAM_WORDS)
    return x


def normals_side_by_side(paths: int) -> Callable[[Pointer, Pointer], None]:
    """A function that gives each of several streams, stored word by word, the `normal` that it would draw."""
    local_words, kind = local_array(types.int64, paths), ir.VectorType(ir.IntType(64), paths)

    def emit(context: Any, builder: Any, arguments: Any) -> Any:
        """`_normal_candidate` on vectors, with a bit for each lane whose point may be above the curve."""
        streams, drawn = (builder.bitcast(pointer, kind.as_pointer()) for pointer in arguments[:2])
        places = [cgutils.gep(builder, streams, k) for k in range(STREAM_WORDS)]
        a, b, c, counter = (builder.load(place, align=8) for place in places)
        word = builder.add(builder.add(a, b), counter)
        rotated = builder.or_(builder.shl(c, kind([24] * paths)), builder.lshr(c, kind([40] * paths)))
        following = (
            builder.xor(b, builder.lshr(b, kind([11] * paths))),
            builder.add(c, builder.shl(c, kind([3] * paths))),
            builder.add(rotated, word),
            builder.add(counter, kind([1] * paths)),
        )
        for value, place in zip((*following, word), (*places, drawn), strict=True):
            builder.store(value, place, align=8)
        widths, bounds = _layers_of(builder, word, arguments[3])
        e = Emitter(context, builder, paths)
        doubles = e.shaped(ir.DoubleType())
        e.store(arguments[2], [builder.fmul(builder.sitofp(word, doubles), builder.bitcast(widths, doubles))])
        size = builder.select(builder.icmp_signed("<", word, kind(None)), builder.sub(kind(None), word), word)
        return e.bits(builder.icmp_signed(">=", size, bounds))

    integers = types.CPointer(types.int64)
    signature = types.int64(types.CPointer(types.uint64), integers, DOUBLES, types.intp)
    candidates = instruction(signature, emit)

    @inlined
    def draw(streams: Pointer, normals: Pointer) -> None:
        drawn = local_words()
        doubtful = candidates(streams, drawn, normals, _NORMAL_LAYERS.ctypes.data)
        if not likely(doubtful == 0):
            _finish_lanes(streams, paths, doubtful, drawn, normals)

    return draw


def _layers_of(builder: Any, words: Any, table: Any) -> tuple[Any, Any]:
    """Each word's width and bound. Plain loads of pairs are several times as quick as a vector's gather."""
    paths, word, index = words.type.count, ir.IntType(64), ir.IntType(32)
    offsets = builder.shl(builder.and_(words, words.type([LAYERS - 1] * paths)), words.type([4] * paths))
    stored = builder.bitcast(cgutils.alloca_once_value(builder, offsets), word.as_pointer())
    # This empty instruction keeps the optimiser from picking each offset out of the vector, which is slower.
    builder.asm(ir.FunctionType(ir.VoidType(), [stored.type]), "", "r,~{memory}", [stored], True)
    addresses = (builder.add(table, builder.load(cgutils.gep(builder, stored, k))) for k in range(paths))
    parts = [builder.load(builder.inttoptr(address, _PAIR.as_pointer()), align=8) for address in addresses]

    def picked(first: Any, second: Any, places: range) -> Any:
        return builder.shuffle_vector(first, second, ir.VectorType(index, len(places))(list(places)))

    while len(parts) > 2:
        parts = [picked(a, b, range(2 * a.type.count)) for a, b in zip(parts[::2], parts[1::2], strict=True)]
    low, high = parts
    return picked(low, high, range(0, 2 * paths, 2)), picked(low, high, range(1, 2 * paths, 2))


@compiled
def _finish_lanes(streams: Pointer, paths: int, doubtful: int, drawn: Pointer, normals: Pointer) -> None:
    own = local_stream()
    while doubtful:
        path, doubtful = trailing_zeros(doubtful), doubtful & (doubtful - 1)
        for k in range(STREAM_WORDS):
            own[k] = streams[k * paths + path]
        normals[path] = _finish_normal(own, drawn[path] & (LAYERS - 1), normals[path])
        for k in range(STREAM_WORDS):
            streams[k * paths + path] = own[k]


@inlined
def exponential(stream: Pointer) -> float:
    passed = 0.0
    while True:
        word = next_word(stream)
        layer = np.int64(word) & (LAYERS - 1)
        x: float = _fraction(word) * EXPONENTIAL_EDGES[layer]
        if likely(x < EXPONENTIAL_EDGES[layer + 1]):
            return passed + x
        low, high = _EXPONENTIAL_HEIGHTS[layer], _EXPONENTIAL_HEIGHTS[layer + 1]
        if layer == 0:
            passed += EXPONENTIAL_TAIL
        elif low + uniform(stream) * (high - low) < math.exp(-x):
            return passed + x
