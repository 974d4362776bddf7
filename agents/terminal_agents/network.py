"""The network of both learners. All candidate actions share its weights, so it handles any number of them."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn.functional import pad

from terminal_agents.inference.observations import KEYS
from terminal_agents.inference.weights import MASKED_SCORE, Weights

_ROW_MULTIPLE = 256
_MIN_SCALE = 1e-4


class RowNetwork(nn.Module):
    """Scores each legal action from its own features, the context, and a mean over all legal actions.

    A second head estimates the state's value, in units of `value_scale`. `inference/compiled.py` computes the same
    without torch, for the default layers only.

    `row_layers` and `value_layers` list the units in the hidden layers that encode an action, and in those of the value
    head. They default to two layers and one layer of `width` units.
    """

    value_scale: Tensor
    low_precision = False
    """Whether the hidden layers compute in bfloat16, which some processors do four times as fast."""
    passes: Callable[..., tuple[Tensor, Tensor]] | None = None
    """Faster code for the layers, which training sets: (network, packed candidates, context, mask)."""

    def __init__(
        self,
        features: int,
        context: int,
        width: int,
        row_layers: Sequence[int] | None = None,
        value_layers: Sequence[int] | None = None,
    ) -> None:
        super().__init__()
        # The first layer joins a row to the context, so even an empty list gets one.
        row_units = [width, width] if row_layers is None else [*row_layers] or [width]
        value_units = [width, *([width] if value_layers is None else value_layers)]
        self.row_in = nn.Linear(features, row_units[0], bias=False)
        self.context_in = nn.Linear(context, row_units[0])
        self.row_hidden = _layers(row_units)
        self.summary = nn.Linear(row_units[-1] + context, width)
        self.row_out = nn.Linear(row_units[-1], width // 2, bias=False)
        self.summary_out = nn.Linear(width, width // 2)
        self.score = nn.Linear(width // 2, 1, bias=False)
        self.value_hidden = _layers(value_units)
        self.value = nn.Linear(value_units[-1], 1)
        self.register_buffer("value_scale", torch.ones(()))
        for layer in self.modules():
            if isinstance(layer, nn.Linear):
                nn.init.orthogonal_(layer.weight, gain=0.1 if layer.out_features == 1 else 2**0.5)

    def forward(self, observation: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        """Return the actions' scores (batch × rows) and the states' values (batch × 1).

        `candidates` may be padded (batch × rows × features) or packed (legal actions × features). A masked action gets
        `MASKED_SCORE`.
        """
        mask, context, candidates = observation["mask"], observation["context"], observation["candidates"]
        if self.passes is not None and candidates.dim() == 2:
            table, values = self.passes(self, candidates, context, mask)
            return table, values * self.value_scale
        size, rows = mask.shape
        # Most rows are padding, so only the legal ones go through the layers.
        legal = mask.reshape(-1).nonzero().squeeze(1)
        state_of_row = legal // rows
        if candidates.dim() == 3:  # not yet packed
            candidates = candidates.reshape(size * rows, -1).index_select(0, legal)

        counts = mask.sum(1, keepdim=True).clamp(min=1)
        if self.low_precision:
            # torch compiles bfloat16 code for each new shape, so round the row count up with rows of a dummy state.
            padding = -len(legal) % _ROW_MULTIPLE
            candidates, state_of_row = pad(candidates, (0, 0, 0, padding)), pad(state_of_row, (0, padding), value=size)
            context, counts = pad(context, (0, 0, 0, 1)), pad(counts, (0, 0, 0, 1), value=_ROW_MULTIPLE)
        with torch.autocast(mask.device.type, torch.bfloat16, enabled=self.low_precision):
            hidden, value_features = self._hidden(candidates, context, state_of_row, counts)
        scores = self.score(hidden.float())[: len(legal), 0]
        table = scores.new_full((size * rows,), MASKED_SCORE).index_copy(0, legal, scores)
        return table.view(size, rows), self.value(value_features[:size].float()) * self.value_scale

    def _hidden(
        self, candidates: Tensor, context: Tensor, state_of_row: Tensor, counts: Tensor
    ) -> tuple[Tensor, Tensor]:
        hidden = self.row_in(candidates).add_(self.context_in(context).index_select(0, state_of_row)).relu_()
        hidden = _through(self.row_hidden, hidden)
        mean = hidden.new_zeros(len(context), hidden.shape[1]).index_add_(0, state_of_row, hidden) / counts
        summary = self.summary(torch.cat((mean, context), 1)).relu_()
        hidden = self.row_out(hidden).add_(self.summary_out(summary).index_select(0, state_of_row)).relu_()
        return hidden, _through(self.value_hidden, summary)

    @torch.no_grad()
    def rescale_values(self, returns: NDArray[np.float32], step_size: float) -> float:
        """Move `value_scale` towards the returns' root mean square by the fraction `step_size`, and return it.

        The value layer is rescaled so that its predictions do not change. This is PopArt (van Hasselt et al., 2016). It
        is needed because returns shrink a hundredfold as an agent learns, and differ as much between problems.
        """
        size = max(float(np.sqrt(np.mean(returns**2))), _MIN_SCALE)
        scale = (1 - step_size) * float(self.value_scale) + step_size * size
        for parameter in self.value.parameters():
            parameter.mul_(self.value_scale / scale)
        self.value_scale.fill_(scale)
        return scale


def _layers(units: Sequence[int]) -> nn.Module:
    """Return the linear layers between these numbers of units. A single one stands alone, as stored weights name it."""
    layers = [nn.Linear(inputs, outputs) for inputs, outputs in pairwise(units)]
    return layers[0] if len(layers) == 1 else nn.ModuleList(layers)


def _through(layers: nn.Module, hidden: Tensor) -> Tensor:
    for layer in layers if isinstance(layers, nn.ModuleList) else [layers]:
        hidden = layer(hidden).relu_()
    return hidden


class RowScores(nn.Module):
    """A trained `RowNetwork` that returns only the scores, and takes arrays as well as tensors."""

    def __init__(self, features: int, context: int, width: int, weights: Weights) -> None:
        super().__init__()
        with torch.random.fork_rng(devices=[]):  # the discarded first weights must not use up the user's seed
            self.network = RowNetwork(features, context, width)
        self.network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})

    def forward(self, observation: Mapping[str, Any]) -> Tensor:
        like = self.network.value_scale
        tensors = {key: torch.as_tensor(observation[key], dtype=like.dtype, device=like.device) for key in KEYS}
        if tensors["mask"].dim() == 1:
            return self.network({key: tensor[None] for key, tensor in tensors.items()})[0][0]
        return self.network(tensors)[0]
