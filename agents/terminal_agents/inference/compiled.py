"""`RowNetwork` as kernels, so that solving needs no torch, and an episode need not return to Python."""

from typing import NamedTuple

import numpy as np

from terminal_agents.inference.layers import LINEAR, RELU, aligned_zeros, layer, vector_layer
from terminal_agents.inference.packed import Packed
from terminal_agents.inference.weights import Weights
from terminal_gym.compiler import simd
from terminal_gym.compiler.intrinsics import member
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine import team
from terminal_gym.model.problem import Table

# Rows pass through the layers in blocks whose hidden units stay in the processor's first cache.
BLOCK = 48
# Threads share the rows of a large observation in parts of this size.
PART = 5 * BLOCK


class Network(NamedTuple):
    """The weights as inputs × outputs, with zeros that fill the outputs up to whole tiles."""

    row_in: Table
    context_in: Table
    context_bias: Table
    row_hidden: Table
    hidden_bias: Table
    summary_of_mean: Table
    summary_of_context: Table
    summary_bias: Table
    row_out: Table
    summary_out: Table
    out_bias: Table
    score: Table
    value_hidden: Table
    value_bias: Table
    value: Table
    value_offset: Table  # (1,)
    zeros: Table  # (width,)
    ones: Table  # (1, BLOCK)


class Scratch(NamedTuple):
    """One thread's arrays. `candidates` and `context` hold the observation, and `scores` the outcome."""

    candidates: Table  # (rows, features)
    context: Table  # (1, context features)
    scores: Table  # (rows,)
    first: Table  # (BLOCK, width)
    second: Table  # (BLOCK, width)
    third: Table  # (rows, width / 2), before the summary is added
    totals: Table  # (parts, width), each part's sum of `second`
    shared: Table  # (_SHARED, width), the vectors that all rows share
    rows: Table  # (1,), the number of legal rows


_FROM_CONTEXT, _TOTAL, _SUMMARY, _SHIFT, _VALUE, _SHARED = range(6)


def network_of(weights: Weights) -> Network:
    """Lay the weights out for the kernels."""
    width = len(weights["row_hidden.bias"])

    def matrix(name: str, inputs: slice = slice(None)) -> Table:
        return _padded(weights[f"{name}.weight"].T[inputs])

    def bias(name: str) -> Table:
        return _padded(weights[f"{name}.bias"])

    return Network(
        row_in=matrix("row_in"),
        context_in=matrix("context_in"),
        context_bias=bias("context_in"),
        row_hidden=matrix("row_hidden"),
        hidden_bias=bias("row_hidden"),
        summary_of_mean=matrix("summary", slice(width)),
        summary_of_context=matrix("summary", slice(width, None)),
        summary_bias=bias("summary"),
        row_out=matrix("row_out"),
        summary_out=matrix("summary_out"),
        out_bias=bias("summary_out"),
        score=_padded(weights["score.weight"][0]),
        value_hidden=matrix("value_hidden"),
        value_bias=bias("value_hidden"),
        value=_padded(weights["value.weight"][0] * weights["value_scale"]),
        value_offset=weights["value.bias"] * weights["value_scale"],
        zeros=_padded(np.zeros(width)),
        ones=np.ones((1, BLOCK), np.float32),
    )


def _padded(array: Table) -> Table:
    padded = aligned_zeros((*array.shape[:-1], -(-array.shape[-1] // simd.COLUMNS) * simd.COLUMNS))
    padded[..., : array.shape[-1]] = array
    return padded


def new_scratch(network: Network, rows: int, threads: tuple[int, ...] = ()) -> Scratch:
    """Return the arrays for observations of up to `rows` rows. `threads` is the shape of their leading axes."""
    width, half = len(network.zeros), len(network.score)
    observation = (rows, len(network.row_in)), (1, len(network.context_in))
    shapes = *observation, (rows,), (BLOCK, width), (BLOCK, width), (rows, half)
    reals = (aligned_zeros((*threads, *shape)) for shape in (*shapes, (rows // PART + 1, width), (_SHARED, width)))
    return Scratch._make([*reals, np.zeros((*threads, 1), np.int64)])


@inlined
def score_rows(net: Network, scratch: Scratch, rows: int, board: Table) -> None:
    """Score the first `rows` rows of the observation in `scratch`. Any threads in `help_score` on `board` take part."""
    shared, context, width, contexts = scratch.shared, scratch.context, len(net.row_hidden), len(net.context_in)
    vector_layer(context, 0, contexts, net.context_in, net.context_bias, LINEAR, shared, _FROM_CONTEXT)
    scratch.rows[0], parts, part = rows, (rows + PART - 1) // PART, -1
    with_help = parts > 1 and team.post(board, parts)
    while True:
        part = team.claim(board, 0) if with_help else part + 1
        if not 0 <= part < parts:
            break
        _encode(net, scratch, scratch, part)
        if with_help:
            team.done(board)
    for part in range(1, parts):
        for unit in range(shared.shape[1]):
            scratch.totals[0, unit] += scratch.totals[part, unit]
    share = np.float32(1 / rows)
    for unit in range(shared.shape[1]):
        shared[_TOTAL, unit] = share * scratch.totals[0, unit]
    vector_layer(context, 0, contexts, net.summary_of_context, net.summary_bias, LINEAR, shared, _SUMMARY)
    vector_layer(shared, _TOTAL, width, net.summary_of_mean, shared[_SUMMARY], RELU, shared, _SUMMARY)
    vector_layer(shared, _SUMMARY, width, net.summary_out, net.out_bias, LINEAR, shared, _SHIFT)
    for row in range(rows):
        scratch.scores[row] = simd.relu_dot(scratch.third, row, shared[_SHIFT], net.score)


@inlined
def _encode(net: Network, scratch: Scratch, own: Scratch, part: int) -> None:
    """Take one part of the rows in `scratch` through the layers that need no summary, in the blocks of `own`."""
    total = net.zeros
    for first in range(part * PART, min(scratch.rows[0], (part + 1) * PART), BLOCK):
        count = min(BLOCK, scratch.rows[0] - first)
        layer(scratch.candidates, first, count, net.row_in, scratch.shared[_FROM_CONTEXT], RELU, own.first, 0)
        layer(own.first, 0, count, net.row_hidden, net.hidden_bias, RELU, own.second, 0)
        layer(own.second, 0, count, net.row_out, net.zeros, LINEAR, scratch.third, first)
        vector_layer(net.ones, 0, count, own.second, total, LINEAR, scratch.totals, part)
        total = scratch.totals[part]


@inlined
def help_score(net: Network, scratches: Scratch, board: Table, thread: int) -> None:
    """Take parts of the observations that thread 0 scores, until `board` is closed."""
    while True:
        part = team.claim(board, thread)
        if part < 0:
            return
        _encode(net, member(scratches, 0), member(scratches, thread), part)
        team.done(board)


@inlined
def value_of(net: Network, scratch: Scratch) -> float:
    """Return the value of the observation that `score_rows` has just scored."""
    vector_layer(
        scratch.shared,
        _SUMMARY,
        len(net.value_hidden),
        net.value_hidden,
        net.value_bias,
        LINEAR,
        scratch.shared,
        _VALUE,
    )
    return simd.relu_dot(scratch.shared, _VALUE, net.zeros, net.value) + net.value_offset[0]


def scores(network: Network, observation: Packed) -> Table:
    """Score every action. The result has one row for each environment, with minus infinity for masked actions."""
    return scores_and_values(network, observation)[0]


def scores_and_values(network: Network, observation: Packed) -> tuple[Table, Table]:
    """Return the `scores`, and each environment's value."""
    counts = np.ascontiguousarray(observation.counts, np.int64)
    rows, context = (np.ascontiguousarray(array, np.float32) for array in (observation.rows, observation.context))
    return _score_batch(network, new_scratch(network, counts.max()), rows, counts, context)


@kernel
def _score_batch(network: Network, scratch: Scratch, rows: Table, counts: Table, context: Table) -> tuple[Table, Table]:
    table, values = np.full((len(counts), len(scratch.scores)), -np.inf, np.float32), np.empty(len(counts), np.float32)
    first, no_board = 0, np.zeros(1, np.int64)
    for env, count in enumerate(counts):
        for row in range(count):
            for feature in range(rows.shape[1]):
                scratch.candidates[row, feature] = rows[first + row, feature]
        for feature in range(context.shape[1]):
            scratch.context[0, feature] = context[env, feature]
        score_rows(network, scratch, count, no_board)
        for row in range(count):
            table[env, row] = scratch.scores[row]
        values[env] = value_of(network, scratch)
        first += count
    return table, values
