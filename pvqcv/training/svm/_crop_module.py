"""The crop network in PyTorch, and its conversion to integers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import (
    MAX_ACTIVATION,
    OUTPUT_UNIT,
    OUTPUTS,
    CropNetwork,
    Cropping,
    Inputs,
    Layer,
    largest_sum,
)

from .._embedding import INPUTS, embedding_to_integers
from .._torch import as_tensor, folded, functional, nn, torch

_BATCH = 128
_LEARNING_RATE = 6e-3
_WEIGHT_DECAY = 0.1
_WARM_UP = 0.1
# The layers learn best on numbers near 1, so the outputs are rescaled; `quantise` undoes it.
_OUTPUT_GAINS = (1.0, 0.1, 0.1, 0.1, 0.1)
_BOX_LOSS_WEIGHTS = (3.0, 3.0, 0.5, 2.0)
_HEADROOM = 1.25


class NetworkTrainer:
    """An embedding, 3x3 convolutions of (channels, stride), and one layer over the whole map."""

    def __init__(
        self,
        cropping: Cropping,
        channels: int,
        convolutions: Sequence[tuple[int, int]],
        hidden: int,
        seed: int,
    ) -> None:
        self.cropping = cropping
        with torch.random.fork_rng():
            torch.manual_seed(seed)
            rows, columns = cropping.block_shape
            self.stages = [_stage(nn.Conv2d(INPUTS, channels, 1, bias=False))]
            for outputs, stride in convolutions:
                self.stages.append(_stage(nn.Conv2d(channels, outputs, 3, stride, 1, bias=False)))
                rows, columns, channels = -(-rows // stride), -(-columns // stride), outputs
            self.stages.append(_stage(nn.Conv2d(channels, hidden, (rows, columns), bias=False)))
            self.head = nn.Conv2d(hidden, OUTPUTS, 1)
        self.net = nn.Sequential(*self.stages, self.head, nn.Flatten())
        self.net.to(memory_format=torch.channels_last)
        self.optimiser = torch.optim.AdamW(self.net.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)

    def train_epoch(
        self, inputs: Inputs, targets: NDArray[np.float32], order: NDArray[np.intp], span: tuple[float, float]
    ) -> None:
        """One pass in that order, while training goes from one fraction of its length to another."""
        self.net.train()
        gains, weights = torch.tensor(_OUTPUT_GAINS), torch.tensor(_BOX_LOSS_WEIGHTS)
        batches = np.array_split(order, max(len(order) // _BATCH, 1))
        for batch, done in zip(batches, np.linspace(*span, len(batches) + 1)[1:], strict=True):
            self.optimiser.param_groups[0]["lr"] = _LEARNING_RATE * float(
                np.interp(done, (0, _WARM_UP, 1), (0, 1, 0))
            )
            outputs, target = self.net(_tensor(inputs, batch)) * gains, torch.from_numpy(targets[batch])
            box_loss = functional.smooth_l1_loss(outputs[:, 1:], target[:, 1:5], reduction="none", beta=0.03)
            loss = functional.binary_cross_entropy_with_logits(outputs[:, 0], target[:, 0])
            self.optimiser.zero_grad()
            (loss + (box_loss @ weights * target[:, 5]).mean()).backward()
            self.optimiser.step()

    @torch.no_grad()
    def quantise(self, inputs: Inputs, sample: NDArray[np.intp]) -> CropNetwork:
        """Fold in the batch norms, and scale each channel so that its values on `sample` fill 12 bits."""
        self.net.eval()
        activations = self.stages[0](_tensor(inputs, sample))
        first = folded(*self.stages[0][:2])
        embedding, units = embedding_to_integers(*first, _units(activations), self.cropping.k)

        layers = []
        for stage in self.stages[1:]:
            activations = stage(activations)
            layers.append(_integer_layer(stage[0], *folded(*stage[:2]), units, units := _units(activations)))
        layers.append(
            _integer_layer(self.head, *folded(self.head), units, OUTPUT_UNIT * np.array(_OUTPUT_GAINS))
        )
        return CropNetwork(self.cropping, embedding, tuple(layers))


def _stage(convolution: nn.Conv2d) -> nn.Sequential:
    return nn.Sequential(convolution, nn.BatchNorm2d(convolution.out_channels), nn.ReLU(inplace=True))


def _tensor(inputs: Inputs, batch: NDArray[np.intp]) -> torch.Tensor:
    return as_tensor(Inputs._make(array[batch] for array in inputs))


def _units(activations: torch.Tensor) -> NDArray[np.float64]:
    peaks = activations.amax(dim=(0, 2, 3)).double().numpy()
    return MAX_ACTIVATION / (_HEADROOM * np.maximum(peaks, max(peaks.max() / 8, 1e-3)))


def _integer_layer(
    convolution: Any,
    weights: np.ndarray,
    biases: np.ndarray,
    input_units: np.ndarray,
    output_units: np.ndarray,
) -> Layer:
    weights, biases = weights / input_units * output_units[:, None, None, None], biases * output_units
    for shift in range(20, -1, -1):
        whole_weights, whole_biases = np.rint(weights * 2**shift), np.rint((biases + 0.5) * 2**shift)
        if np.abs(whole_weights).max() < 2**15 and largest_sum(whole_weights, whole_biases) < 2**31:
            stride, padding = convolution.stride[0], convolution.padding[0]
            return Layer(
                whole_weights.astype(np.int16, order="C"),
                whole_biases.astype(np.int32),
                stride,
                padding,
                shift,
            )
    raise ValueError("training diverged: the network's weights do not fit 16 bits")
