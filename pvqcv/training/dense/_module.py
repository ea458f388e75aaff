"""The dense network in PyTorch."""

import copy
from collections.abc import Sequence

import numpy as np

from pvqcv.detection._internal import OUTPUTS, DenseNetwork

from .._embedding import INPUTS
from .._torch import folded, functional, has_bfloat16, nn, torch
from ._architecture import EMBEDDING_CHANNELS, HEADS, NODES, Node
from ._quantisation import (
    MAX_SKIP_PULSES,
    Convolution,
    activation_units,
    dequantise,
    quantise,
    safe_first_units,
)
from ._weight_codes import WeightCode

_PRIOR_LOGIT = -4.5


class DenseModule(nn.Module):
    """With a `code`, it runs on the coded weights, and learns by straight-through gradients.

    The code is of the weights as they meet integer activations, so their units are then part of the state.
    """

    def __init__(self, nodes: Sequence[Node] = NODES, code: WeightCode | None = None) -> None:
        super().__init__()
        self.code, self.is_settling = code, False
        channels = [EMBEDDING_CHANNELS, *(node.channels for node in nodes)]
        self.convolutions = nn.ModuleList([nn.Conv2d(INPUTS, channels[0], 1, bias=False)])
        for node in nodes:
            self.convolutions.append(
                nn.Conv2d(
                    channels[node.source], node.channels, node.size, node.stride, node.size // 2, bias=False
                )
            )
        self.norms = nn.ModuleList(nn.BatchNorm2d(count, momentum=0.03) for count in channels)
        self.heads = nn.ModuleList(
            nn.Linear(channels[head.source], OUTPUTS * head.split**2) for head in HEADS
        )
        for head in self.heads:
            nn.init.normal_(head.weight, std=0.01)
            nn.init.zeros_(head.bias)
            head.bias.data[::OUTPUTS] = _PRIOR_LOGIT
        for node, norm in zip(NODES, self.norms[1:], strict=True):
            if node.skip is not None:
                nn.init.constant_(norm.weight, 0.5)
        for number, count in enumerate(channels if code else ()):
            self.register_buffer(f"units{number}", torch.ones(count))
            self.register_buffer(f"skip_weights{number}", torch.ones(count))
        self.to(memory_format=torch.channels_last)

    @torch.no_grad()
    def reset_scores(self) -> None:
        """Every anchor then says "nothing". The boxes' outputs stay, as they suit any object."""
        for head in self.heads:
            head.weight[::OUTPUTS], head.bias[::OUTPUTS] = 0, _PRIOR_LOGIT

    def forward(self, inputs: torch.Tensor, *, mixed_precision: bool = False) -> torch.Tensor:
        """(n, anchors, 5) outputs, head by head and row by row. `mixed_precision` allows bfloat16."""
        with torch.autocast("cpu", torch.bfloat16, enabled=mixed_precision and has_bfloat16()):
            maps, outputs = self._maps(inputs), []
        for design, head in zip(HEADS, self.heads, strict=True):
            weights = self._as_run(head.weight[:, :, None, None], design.source)[0][:, :, 0, 0]
            cells = functional.linear(maps[design.source].float().permute(0, 2, 3, 1), weights, head.bias)
            split = cells.view(*cells.shape[:3], design.split, design.split, OUTPUTS).transpose(2, 3)
            outputs.append(split.reshape(len(cells), -1, OUTPUTS))
        return torch.cat(outputs, 1)

    def _maps(self, inputs: torch.Tensor) -> list[torch.Tensor]:
        maps = [self.norms[0](self.convolutions[0](inputs)).relu_()]
        for number, node in enumerate(NODES, 1):
            weights, gains = self._as_run(self.convolutions[number].weight, node.source)
            sums = self.norms[number](
                functional.conv2d(maps[node.source], weights, None, node.stride, node.size // 2)
            )
            if node.skip is not None:
                skip = maps[node.skip]
                if gains is not None:
                    skip = skip * self._skip_factors(number, gains).to(skip.dtype)[:, None, None]
                sums += skip if skip.shape == sums.shape else functional.interpolate(skip, sums.shape[2:])
            maps.append(sums.relu_())
        return maps

    @torch.no_grad()
    def _coded(self, weights: torch.Tensor, source: int) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """The code's integers, with the channels last; their gains; and the weights that they make."""
        assert self.code is not None
        units = self.get_buffer(f"units{source}")
        exact = weights.permute(0, 2, 3, 1) / units
        integers = torch.from_numpy(self.code(exact.flatten(1).numpy())).float().view(exact.shape)
        axes = {"dim": (1, 2, 3), "keepdim": True}
        gains = (exact * integers).sum(**axes) / integers.square().sum(**axes).clamp(min=1)
        return integers, gains.flatten(), (gains * integers * units).permute(0, 3, 1, 2)

    def _as_run(self, weights: torch.Tensor, source: int) -> tuple[torch.Tensor, torch.Tensor | None]:
        """With the code's gains, if there is a code."""
        if self.code is None:
            return weights, None
        _, gains, coded = self._coded(weights, source)
        return weights + (coded - weights.detach()), gains

    @torch.no_grad()
    def _skip_factors(self, number: int, gains: torch.Tensor) -> torch.Tensor:
        """A skip joins the sum before the gain, so it weighs a whole number of pulses: only about 1."""
        norm, whole = self.norms[number], self.get_buffer(f"skip_weights{number}")
        one_pulse = (gains * norm.weight).abs() / (norm.running_var + norm.eps).sqrt()
        one_pulse = (one_pulse * self.get_buffer(f"units{NODES[number - 1].skip}")).clamp(
            min=1 / MAX_SKIP_PULSES
        )
        if not self.is_settling:
            whole.copy_((1 / one_pulse).round().clamp(min=1))
        return whole * one_pulse

    @torch.no_grad()
    def _measured_units(self, samples: Sequence[torch.Tensor]) -> list[np.ndarray]:
        self.eval()
        batches = zip(
            *([each.amax((0, 2, 3)).numpy() for each in self._maps(inputs)] for inputs in samples),
            strict=True,
        )
        return activation_units([np.mean(each, axis=0, dtype=np.float64) for each in batches])

    @torch.no_grad()
    def fix_units(self, samples: Sequence[torch.Tensor], *, uncoded: bool = False) -> None:
        """For a coded network: take the range of each channel from these batches."""
        code, self.code = self.code, None if uncoded else self.code
        units, self.code = self._measured_units(samples), code
        units[0] = safe_first_units(Convolution(*folded(self.convolutions[0], self.norms[0])), units[0])
        for number, each in enumerate(units):
            self.get_buffer(f"units{number}").copy_(torch.from_numpy(each))

    @torch.no_grad()
    def quantise(self, samples: Sequence[torch.Tensor]) -> DenseNetwork:
        """The integer network. Without a code, the range of each channel is taken from these batches."""
        plain = copy.deepcopy(self).eval()
        kernels = [each.weight for each in plain.convolutions[1:]]
        kernels += [head.weight[:, :, None, None] for head in plain.heads]
        integers: list[np.ndarray | None] = [None] * (1 + len(kernels))
        if self.code:
            units = [self.get_buffer(f"units{n}").double().numpy() for n in range(len(self.norms))]
            sources = [*(node.source for node in NODES), *(head.source for head in HEADS)]
            for number, (kernel, source) in enumerate(zip(kernels, sources, strict=True), 1):
                whole, _, weights = self._coded(kernel, source)
                kernel.copy_(weights)
                integers[number] = whole.long().numpy()
        else:
            units = plain._measured_units(samples)
        floats = [folded(*pair) for pair in zip(plain.convolutions, plain.norms, strict=True)]
        floats += [(h.weight[:, None, None].double().numpy(), h.bias.double().numpy()) for h in plain.heads]
        layers = [Convolution(*each, whole) for each, whole in zip(floats, integers, strict=True)]
        for number in range(len(self.norms) if self.code else 0):
            layers[number] = layers[number]._replace(
                skip_weights=self.get_buffer(f"skip_weights{number}").numpy()
            )
        return quantise(layers[: -len(HEADS)], layers[-len(HEADS) :], units)

    @torch.no_grad()
    def start_from(self, network: DenseNetwork, sample: torch.Tensor) -> None:
        """Take an integer network's weights, with batch norms that change nothing on `sample`.

        If that network is narrower, the new channels keep their random weights, and the old ones read them
        with weights of 0. So the outputs stay the same, as in Net2Net (Chen et al., ICLR 2016).
        """
        layers, heads = dequantise(network)
        code, self.code = self.code, None
        for head, (weights, biases, *_) in zip(self.heads, heads, strict=True):
            head.weight.zero_()[:, : weights.shape[-1]] = torch.from_numpy(weights[:, 0, 0])
            head.bias.copy_(torch.from_numpy(biases))
        self.eval()
        for number, (weights, biases, *_) in enumerate(layers):
            convolution, norm = self.convolutions[number], self.norms[number]
            old, _, _, old_inputs = weights.shape
            convolution.weight[:old] = 0
            convolution.weight[:old, :old_inputs] = torch.from_numpy(weights).permute(0, 3, 1, 2)
            # Rows of length 1 give the learning rate the meaning that it has in a fresh network.
            lengths = convolution.weight.flatten(1).norm(dim=1).clamp(min=1e-12)
            convolution.weight /= lengths[:, None, None, None]
            sums = convolution(self._maps(sample)[NODES[number - 1].source] if number else sample)
            variances, means = torch.var_mean(sums, dim=(0, 2, 3))
            norm.running_mean.copy_(means)
            norm.running_var.copy_(variances)
            norm.weight[:old] = (lengths * (variances + norm.eps).sqrt())[:old]
            norm.bias[:old] = (lengths * means)[:old] + torch.from_numpy(biases)
            norm.weight[old:] = norm.weight[:old].median()
        self.code = code
