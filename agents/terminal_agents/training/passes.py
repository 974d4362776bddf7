"""Gives torch the compiled passes of `gradients.py` as one differentiable operation."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from terminal_agents.inference.layers import aligned_zeros
from terminal_agents.network import RowNetwork
from terminal_agents.training.gradients import SHARD, Inputs, Parameters, Units, backward, forward
from terminal_gym.compiler import simd
from terminal_gym.compiler.jit import entry_point
from terminal_gym.engine.threads import ALONE, in_chunks, thread_count
from terminal_gym.model.problem import Table

_HEADROOM = 1.25
_MIN_SHARDS_PER_THREAD = 2


class _Memory:
    """Hands out arrays that it keeps for the next pass, since fresh pages would take longer than the arithmetic."""

    def __init__(self) -> None:
        self._kept: dict[str, Table] = {}

    def arrays(self, purpose: str, shapes: Sequence[tuple[int, ...]]) -> list[Table]:
        ends = np.cumsum([-(-math.prod(shape) // simd.COLUMNS) * simd.COLUMNS for shape in shapes]).tolist()
        if len(self._kept.get(purpose, ())) < ends[-1]:
            self._kept[purpose] = aligned_zeros((int(_HEADROOM * ends[-1]),))
        memory = self._kept[purpose]
        return [
            memory[at : at + math.prod(shape)].reshape(shape) for at, shape in zip([0, *ends], shapes, strict=False)
        ]


class CompiledPasses:
    """Computes a `RowNetwork`'s scores and unscaled values, and their gradients, on all threads."""

    def __init__(self) -> None:
        self.spare: list[_Memory] = []
        self._entry_points: dict[Any, Any] = {}

    @staticmethod
    def serves(network: RowNetwork) -> bool:
        """Whether the network has the default layers, with a width that fills whole tiles."""
        is_default = len(list(network.parameters())) == len(Parameters._fields)
        return is_default and network.score.in_features % simd.COLUMNS == 0

    def __call__(self, network: RowNetwork, rows: Tensor, context: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
        """The legal actions must be the first ones of `mask`."""
        starts = np.zeros(len(mask) + 1, np.int64)
        np.cumsum(np.count_nonzero(mask.numpy(), axis=1), out=starts[1:])
        zeros = np.zeros(network.value.in_features, np.float32)
        inputs = Inputs(rows.contiguous().numpy(), starts, context.contiguous().numpy(), zeros)
        return _Passes.apply(self, inputs, mask.shape[1], torch.is_grad_enabled(), *network.parameters())

    def run(self, kernel: Any, arguments: tuple[Any, ...], threads: int) -> None:
        if kernel not in self._entry_points:
            self._entry_points[kernel] = entry_point(kernel, *arguments, ALONE, 0)
        in_chunks(self._entry_points[kernel], arguments, threads)


class _Passes(torch.autograd.Function):
    @staticmethod
    def forward(
        saved: Any, passes: CompiledPasses, inputs: Inputs, actions: int, learning: bool, *parameters: Tensor
    ) -> tuple[Tensor, Tensor]:
        (states, context), width = inputs.context.shape, len(inputs.zeros)
        memory = passes.spare.pop() if passes.spare else _Memory()
        units = Units(*memory.arrays("units", _unit_shapes(len(inputs.rows), states, width, context)))
        scores, values = np.empty((states, actions), np.float32), np.empty(states, np.float32)
        given = _as_arrays(parameters)
        net = Parameters(*memory.arrays("net", [array.T.shape for array in given]))
        for laid_out, array in zip(net, given, strict=True):
            laid_out[...] = array.T
        passes.run(forward, (net, inputs, units, scores, values), _threads_for(states))
        if learning:
            saved.save_for_backward(*parameters)
            saved.parts = passes, memory, inputs, units
        else:
            passes.spare.append(memory)
        return torch.from_numpy(scores), torch.from_numpy(values[:, None])

    @staticmethod
    def backward(saved: Any, *output_errors: Tensor) -> tuple[Tensor | None, ...]:
        passes, memory, inputs, units = saved.parts
        states, width, net = len(inputs.context), len(inputs.zeros), _as_arrays(saved.saved_tensors)
        threads, borders = _threads_for(states), inputs.starts[[*range(0, states, SHARD), states]]
        shapes = _unit_shapes(np.diff(borders).max(), SHARD, width, 0)
        errors = Units(*memory.arrays("errors", [(threads, *shape) for shape in shapes]))
        gradients = Parameters(*memory.arrays("gradients", [(len(borders) - 1, *array.T.shape) for array in net]))
        net = net._replace(summary=np.ascontiguousarray(net.summary[:, :width]))  # the context needs no error
        of_scores, of_values = (one.contiguous().numpy() for one in output_errors)
        passes.run(backward, (net, inputs, units, of_scores, of_values[:, 0], errors, gradients), threads)
        totals = [torch.from_numpy(np.ascontiguousarray(shards.sum(0).T)) for shards in gradients]
        passes.spare.append(memory)
        del saved.parts
        return None, None, None, None, *map(Tensor.view_as, totals, saved.saved_tensors)


def _as_arrays(parameters: Sequence[Tensor]) -> Parameters:
    net = Parameters(*(one.detach().numpy() for one in parameters))
    return net._replace(score=net.score[0], value=net.value[0])


def _unit_shapes(rows: int, states: int, width: int, context: int) -> list[tuple[int, ...]]:
    of_states = width, width + context, width, width // 2, width
    return [(rows, width), (rows, width), (rows, width // 2), *((states, length) for length in of_states)]


def _threads_for(states: int) -> int:
    return max(1, min(thread_count(), states // (_MIN_SHARDS_PER_THREAD * SHARD)))
