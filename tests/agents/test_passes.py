"""The compiled passes of training, against torch's own."""

import numpy as np
import pytest
import torch

import terminal_gym as tg
from terminal_agents.inference.packed import Packed
from terminal_agents.network import RowNetwork
from terminal_agents.training.experience import tensors
from terminal_agents.training.passes import CompiledPasses


def outputs_and_gradients(passes, states, width=64):
    torch.manual_seed(0)
    rng, network = np.random.default_rng(states), RowNetwork(23, 17, width)
    counts = rng.integers(1, 15, states)
    rows, context = (rng.uniform(-1, 1, shape).astype(np.float32) for shape in ((counts.sum(), 23), (states, 17)))
    network.passes = passes
    scores, values = network(tensors(Packed(rows, counts, context), torch.device("cpu")))
    ((values**2).mean() - scores.log_softmax(1)[:, 0].mean()).backward()
    return [scores.detach(), values.detach(), *(one.grad for one in network.parameters())]


@pytest.mark.parametrize(("states", "width"), [(1, 64), (64, 64), (333, 64), (70, 128)])
def test_outputs_and_gradients_are_torchs(states, width):
    passes = CompiledPasses()
    outputs_and_gradients(passes, 100, width)  # leaves other numbers in the arrays that are kept
    compiled, reference = (outputs_and_gradients(one, states, width) for one in (passes, None))
    for ours, theirs in zip(compiled, reference, strict=True):
        torch.testing.assert_close(ours, theirs, atol=1e-5, rtol=1e-4)


def test_gradients_are_the_same_on_any_number_of_threads():
    found = []
    for threads in (1, 3):
        tg.set_threads(threads)
        found.append(outputs_and_gradients(CompiledPasses(), 700))
    tg.set_threads(None)
    assert all(map(torch.equal, *found))


def test_other_networks_are_left_to_torch():
    assert CompiledPasses.serves(RowNetwork(3, 2, 64))
    assert not CompiledPasses.serves(RowNetwork(3, 2, 48))
    assert not CompiledPasses.serves(RowNetwork(3, 2, 64, [64, 64, 64]))
