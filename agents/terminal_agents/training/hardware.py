"""How torch uses the processor."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch

from terminal_gym.errors import InputError, quote


@contextmanager
def one_thread() -> Iterator[None]:
    """The network is so small that a second thread gains little, and stalls badly on a busy machine."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def checked_device(name: str) -> str:
    try:
        torch.ones(1, device=name).cpu()
    except (RuntimeError, AssertionError, ImportError):  # torch raises each of them for a device that it lacks
        raise InputError(f"device: torch cannot use {quote(name)} on this machine") from None
    return name


def has_fast_bfloat16(device: str) -> bool:
    """On a processor without these instructions it is far slower than float32. An older torch cannot tell."""
    features: dict[str, object] = getattr(torch.cpu, "get_capabilities", dict)()
    return device == "cpu" and bool(features.get("avx512_bf16") or features.get("amx_bf16"))
