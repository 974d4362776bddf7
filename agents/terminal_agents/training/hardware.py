"""Chooses torch's threads, device and precision."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch

from terminal_agents.network import RowNetwork
from terminal_agents.training.passes import CompiledPasses
from terminal_gym.errors import InputError, quote


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit torch to one thread. On so small a network, a second gains little and stalls badly on a busy machine."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def checked_device(name: str) -> str:
    """Return the device's name, or raise an InputError if torch cannot use the device."""
    try:
        torch.ones(1, device=name).cpu()
    except (RuntimeError, AssertionError, ImportError):  # torch raises each of them for a device that it lacks
        raise InputError(f"device: torch cannot use {quote(name)} on this machine") from None
    return name


def choose_arithmetic(network: RowNetwork, device: str, bfloat16: bool | None) -> None:
    """Give the network the fastest way to train that the setting `bfloat16` allows."""
    if not bfloat16 and device == "cpu" and CompiledPasses.serves(network):
        network.passes = CompiledPasses()
    else:
        network.low_precision = has_fast_bfloat16(device) if bfloat16 is None else bfloat16


def has_fast_bfloat16(device: str) -> bool:
    """Whether `device` is a CPU with bfloat16 instructions, without which bfloat16 is far slower than float32.

    An older torch cannot tell, and the answer is then False.
    """
    features: dict[str, object] = getattr(torch.cpu, "get_capabilities", dict)()
    return device == "cpu" and bool(features.get("avx512_bf16") or features.get("amx_bf16"))
