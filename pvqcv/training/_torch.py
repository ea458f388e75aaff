"""PyTorch, which only the training of networks imports, and what both networks ask of it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Large tensors come fresh from the system each time, and small pages would cost a third of the time.
os.environ.setdefault("THP_MEM_ALLOC_ENABLE", "1")

try:
    import torch
    from torch import nn
    from torch.nn import functional
except ImportError as error:
    raise ImportError("training a network needs PyTorch: pip install 'pvqcv[network]'") from error

from pvqcv.detection._internal import Inputs

from ._embedding import float_inputs

__all__ = ["as_tensor", "folded", "functional", "has_bfloat16", "nn", "one_thread", "torch"]


@contextmanager
def one_thread() -> Iterator[None]:
    """PyTorch's sums depend on its thread count, so it gets one."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def has_bfloat16() -> bool:
    """Whether the processor multiplies bfloat16 itself, which nearly halves a step. Emulating it is slow."""
    return hasattr(torch.cpu, "get_capabilities") and bool(torch.cpu.get_capabilities().get("avx512_bf16"))


def as_tensor(inputs: Inputs) -> torch.Tensor:
    """(n, channels, rows, columns), stored with the channels last."""
    return torch.from_numpy(float_inputs(inputs)).permute(0, 3, 1, 2)


def folded(convolution: Any, norm: Any = None) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """(outputs, height, width, inputs) weights and biases, with any batch norm folded in."""
    if norm is not None:
        convolution = nn.utils.fuse_conv_bn_eval(convolution, norm)
    return convolution.weight.permute(0, 2, 3, 1).double().numpy(), convolution.bias.double().numpy()
