"""`RowNetwork`'s forward and backward passes as kernels.

A batch is cut into *shards* of a fixed number of states. Each has a gradient of its own, so the sum is the same on any
number of threads.
"""

from typing import NamedTuple

import numpy as np

from terminal_agents.inference.layers import LINEAR, RELU, layer, weight_gradient
from terminal_agents.inference.weights import MASKED_SCORE
from terminal_gym.compiler import simd
from terminal_gym.compiler.intrinsics import member
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.threads import next_chunk
from terminal_gym.model.problem import Table

SHARD = 64


class Parameters(NamedTuple):
    """The network's parameters, or their gradients, in torch's order. Matrices are inputs × outputs, unless noted."""

    row_in: Table
    context_in: Table
    context_bias: Table
    row_hidden: Table
    hidden_bias: Table
    summary: Table
    summary_bias: Table
    row_out: Table
    summary_out: Table
    out_bias: Table
    score: Table  # (width / 2,)
    value_hidden: Table
    value_bias: Table
    value: Table  # (width,)
    value_offset: Table  # (1,)


class Inputs(NamedTuple):
    rows: Table
    starts: Table  # (states + 1,), where each state's rows begin
    context: Table
    zeros: Table  # (width,)


class Units(NamedTuple):
    """The outputs of the hidden layers, or the errors at them. The first three have a line for each row."""

    first: Table
    second: Table
    third: Table
    from_context: Table
    joined: Table  # the mean of `second`, and the context
    summary: Table
    shift: Table
    value: Table


@kernel
def forward(
    net: Parameters, inputs: Inputs, units: Units, scores: Table, values: Table, progress: Table, thread: int
) -> None:
    """Fill `units`, the padded table of `scores`, and `values`."""
    shards = (len(values) + SHARD - 1) // SHARD
    shard = next_chunk(progress, thread, shards, -1)
    while shard >= 0:
        _forward(net, inputs, units, scores, values, shard * SHARD, min(len(values), (shard + 1) * SHARD))
        shard = next_chunk(progress, thread, shards, shard)


@inlined
def _forward(net: Parameters, inputs: Inputs, units: Units, scores: Table, values: Table, first: int, end: int) -> None:
    starts, states, width = inputs.starts, end - first, len(inputs.zeros)
    layer(inputs.context, first, states, net.context_in, net.context_bias, LINEAR, units.from_context, first)
    for state in range(first, end):
        row, count = starts[state], starts[state + 1] - starts[state]
        layer(inputs.rows, row, count, net.row_in, units.from_context[state], RELU, units.first, row)
    row, count = starts[first], starts[end] - starts[first]
    layer(units.first, row, count, net.row_hidden, net.hidden_bias, RELU, units.second, row)
    for state in range(first, end):
        joined = units.joined[state]
        _sum_rows(units.second, starts[state], starts[state + 1], joined)
        _scale(joined, 1 / (starts[state + 1] - starts[state]), width)
        for column in range(inputs.context.shape[1]):
            joined[width + column] = inputs.context[state, column]
    layer(units.joined, first, states, net.summary, net.summary_bias, RELU, units.summary, first)
    layer(units.summary, first, states, net.summary_out, net.out_bias, LINEAR, units.shift, first)
    layer(units.summary, first, states, net.value_hidden, net.value_bias, RELU, units.value, first)
    for state in range(first, end):
        row, count = starts[state], starts[state + 1] - starts[state]
        layer(units.second, row, count, net.row_out, units.shift[state], RELU, units.third, row)
        for action in range(scores.shape[1]):
            legal = action < count
            scores[state, action] = (
                simd.relu_dot(units.third, row + action, inputs.zeros, net.score) if legal else MASKED_SCORE
            )
        values[state] = simd.relu_dot(units.value, state, inputs.zeros, net.value) + net.value_offset[0]


@kernel
def backward(
    net: Parameters,
    inputs: Inputs,
    units: Units,
    score_errors: Table,
    value_errors: Table,
    errors: Units,
    gradients: Parameters,
    progress: Table,
    thread: int,
) -> None:
    """Write each shard's `gradients`. The matrices of `net` are outputs × inputs, and each thread has its `errors`."""
    shards = (len(value_errors) + SHARD - 1) // SHARD
    shard = next_chunk(progress, thread, shards, -1)
    while shard >= 0:
        first, end = shard * SHARD, min(len(value_errors), (shard + 1) * SHARD)
        own, gradient = member(errors, thread), member(gradients, shard)
        _back_from_heads(net, inputs, units, score_errors, value_errors, own, gradient, first, end)
        _back_through_summary(net, inputs, units, own, gradient, first, end)
        _back_through_rows(net, inputs, units, own, gradient, first, end)
        shard = next_chunk(progress, thread, shards, shard)


@inlined
def _back_from_heads(
    net: Parameters,
    inputs: Inputs,
    units: Units,
    score_errors: Table,
    value_errors: Table,
    errors: Units,
    gradient: Parameters,
    first: int,
    end: int,
) -> None:
    starts, offset = inputs.starts, inputs.starts[first]
    for vector in (gradient.score, gradient.value, gradient.value_offset):
        _clear(vector)
    for state in range(first, end):
        for row in range(starts[state], starts[state + 1]):
            error = score_errors[state, row - starts[state]]
            _back_from_head(error, net.score, units.third[row], errors.third[row - offset], gradient.score)
        _sum_rows(errors.third, starts[state] - offset, starts[state + 1] - offset, errors.shift[state - first])
        _back_from_head(value_errors[state], net.value, units.value[state], errors.value[state - first], gradient.value)
        gradient.value_offset[0] += value_errors[state]


@inlined
def _back_from_head(error: float, weights: Table, units: Table, errors: Table, gradient: Table) -> None:
    for unit in range(len(weights)):
        errors[unit] = error * weights[unit] * np.float32(units[unit] > 0)
        gradient[unit] += error * units[unit]


@inlined
def _back_through_summary(
    net: Parameters, inputs: Inputs, units: Units, errors: Units, gradient: Parameters, first: int, end: int
) -> None:
    """Leave the error at the mean of each state's rows in `errors.joined`."""
    states, zeros = end - first, inputs.zeros
    _gradients(units.summary[first:end], errors.shift, zeros, gradient.summary_out, gradient.out_bias)
    _gradients(units.summary[first:end], errors.value, zeros, gradient.value_hidden, gradient.value_bias)
    layer(errors.value, 0, states, net.value_hidden, zeros, LINEAR, errors.joined, 0)
    layer(errors.shift, 0, states, net.summary_out, zeros, LINEAR, errors.summary, 0)
    for state in range(states):
        for unit in range(len(zeros)):
            errors.summary[state, unit] += errors.joined[state, unit]
    _through_relu(units.summary[first:end], errors.summary)
    _gradients(units.joined[first:end], errors.summary, zeros, gradient.summary, gradient.summary_bias)
    layer(errors.summary, 0, states, net.summary, zeros, LINEAR, errors.joined, 0)


@inlined
def _back_through_rows(
    net: Parameters, inputs: Inputs, units: Units, errors: Units, gradient: Parameters, first: int, end: int
) -> None:
    starts, zeros, offset, last = inputs.starts, inputs.zeros, inputs.starts[first], inputs.starts[end]
    weight_gradient(units.second[offset:last], errors.third, zeros, gradient.row_out)
    for state in range(first, end):
        row, count, from_mean = starts[state] - offset, starts[state + 1] - starts[state], errors.joined[state - first]
        _scale(from_mean, 1 / count, len(zeros))
        layer(errors.third, row, count, net.row_out, from_mean, LINEAR, errors.second, row)
    _through_relu(units.second[offset:last], errors.second)
    _gradients(units.first[offset:last], errors.second, zeros, gradient.row_hidden, gradient.hidden_bias)
    layer(errors.second, 0, last - offset, net.row_hidden, zeros, LINEAR, errors.first, 0)
    _through_relu(units.first[offset:last], errors.first)
    weight_gradient(inputs.rows[offset:last], errors.first, zeros, gradient.row_in)
    for state in range(first, end):
        _sum_rows(errors.first, starts[state] - offset, starts[state + 1] - offset, errors.from_context[state - first])
    _gradients(inputs.context[first:end], errors.from_context, zeros, gradient.context_in, gradient.context_bias)


@inlined
def _gradients(inputs: Table, errors: Table, zeros: Table, of_weights: Table, of_bias: Table) -> None:
    weight_gradient(inputs, errors, zeros, of_weights)
    _sum_rows(errors, 0, len(inputs), of_bias)


@inlined
def _through_relu(units: Table, errors: Table) -> None:
    for row in range(len(units)):
        for unit in range(units.shape[1]):
            errors[row, unit] *= np.float32(units[row, unit] > 0)


@inlined
def _sum_rows(table: Table, first: int, end: int, total: Table) -> None:
    _clear(total)
    for row in range(first, end):
        for column in range(table.shape[1]):
            total[column] += table[row, column]


@inlined
def _scale(vector: Table, factor: float, length: int) -> None:
    for index in range(length):
        vector[index] *= np.float32(factor)


@inlined
def _clear(vector: Table) -> None:
    for index in range(len(vector)):
        vector[index] = 0
