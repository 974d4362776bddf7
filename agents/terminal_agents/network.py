"""One small network shared by all rows, so that its weights serve any number of them."""

from collections.abc import Mapping

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn.functional import pad

# Finite, because 0 × infinity is not a number.
MASKED_SCORE = -1e9
_SHAPE_STEP = 256
_LEAST_SCALE = 1e-4


class RowNetwork(nn.Module):
    """Scores each legal row from its own features, the context, and the mean of all legal rows."""

    value_scale: Tensor
    low_precision = False
    """Whether the hidden layers compute in bfloat16, which some processors do four times as fast."""

    def __init__(self, features: int, context: int, width: int) -> None:
        super().__init__()
        self.row_in = nn.Linear(features, width, bias=False)
        self.context_in = nn.Linear(context, width)
        self.row_hidden = nn.Linear(width, width)
        self.summary = nn.Linear(width + context, width)
        self.row_out = nn.Linear(width, width // 2, bias=False)
        self.summary_out = nn.Linear(width, width // 2)
        self.score = nn.Linear(width // 2, 1, bias=False)
        self.value_hidden = nn.Linear(width, width)
        self.value = nn.Linear(width, 1)
        self.register_buffer("value_scale", torch.ones(()))
        for layer in self.children():
            assert isinstance(layer, nn.Linear)
            nn.init.orthogonal_(layer.weight, gain=0.1 if layer.out_features == 1 else 2**0.5)

    def forward(self, observation: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        """The scores (batch × rows) and the states' values (batch × 1)."""
        mask, context, candidates = observation["mask"], observation["context"], observation["candidates"]
        size, rows = mask.shape
        # Most rows are padding, so only the legal ones go through the layers.
        legal = mask.reshape(-1).nonzero().squeeze(1)
        owner = legal // rows
        if candidates.dim() == 3:  # not yet packed
            candidates = candidates.reshape(size * rows, -1).index_select(0, legal)

        counts = mask.sum(1, keepdim=True).clamp(min=1)
        if self.low_precision:
            # Each new shape is compiled anew, so blank rows of one more, blank state round their number up.
            spare = -len(legal) % _SHAPE_STEP
            candidates, owner = pad(candidates, (0, 0, 0, spare)), pad(owner, (0, spare), value=size)
            context, counts = pad(context, (0, 0, 0, 1)), pad(counts, (0, 0, 0, 1), value=_SHAPE_STEP)
        with torch.autocast(mask.device.type, torch.bfloat16, enabled=self.low_precision):
            hidden, worth = self._hidden(candidates, context, owner, counts)
        scores = self.score(hidden.float())[: len(legal), 0]
        table = scores.new_full((size * rows,), MASKED_SCORE).index_copy(0, legal, scores)
        return table.view(size, rows), self.value(worth[:size].float()) * self.value_scale

    def _hidden(self, candidates: Tensor, context: Tensor, owner: Tensor, counts: Tensor) -> tuple[Tensor, Tensor]:
        hidden = self.row_in(candidates).add_(self.context_in(context).index_select(0, owner)).relu_()
        hidden = self.row_hidden(hidden).relu_()
        mean = hidden.new_zeros(len(context), hidden.shape[1]).index_add_(0, owner, hidden) / counts
        summary = self.summary(torch.cat((mean, context), 1)).relu_()
        hidden = self.row_out(hidden).add_(self.summary_out(summary).index_select(0, owner)).relu_()
        return hidden, self.value_hidden(summary).relu_()

    @torch.no_grad()
    def follow_returns(self, returns: NDArray[np.float32], pace: float) -> float:
        """Move the value layer's unit towards the returns' size, and return it. No value changes.

        Returns shrink a hundredfold as an agent learns, and differ as much between problems. This is PopArt (van
        Hasselt et al., 2016).
        """
        size = max(float(np.sqrt(np.mean(returns**2))), _LEAST_SCALE)
        scale = (1 - pace) * float(self.value_scale) + pace * size
        for parameter in self.value.parameters():
            parameter.mul_(self.value_scale / scale)
        self.value_scale.fill_(scale)
        return scale
