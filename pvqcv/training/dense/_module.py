"""The dense network in PyTorch."""

from collections.abc import Sequence

import numpy as np

from pvqcv.detection._internal import OUTPUTS, DenseNetwork

from .._embedding import INPUTS
from .._torch import folded, functional, has_bfloat16, nn, torch
from ._architecture import EMBEDDING_CHANNELS, HEADS, NODES, Node
from ._quantisation import Convolution, dequantise, quantise

_PRIOR_LOGIT = -4.5


class DenseModule(nn.Module):
    def __init__(self, nodes: Sequence[Node] = NODES) -> None:
        super().__init__()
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
        self.to(memory_format=torch.channels_last)

    @torch.no_grad()
    def reset_scores(self) -> None:
        """Every anchor then says "nothing". The boxes' outputs stay, as they suit any object."""
        for head in self.heads:
            head.weight[::OUTPUTS], head.bias[::OUTPUTS] = 0, _PRIOR_LOGIT

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        """(n, anchors, 5) outputs, head by head and row by row."""
        with torch.autocast("cpu", torch.bfloat16, enabled=self.training and has_bfloat16()):
            maps, outputs = self._maps(inputs), []
        for design, head in zip(HEADS, self.heads, strict=True):
            cells = head(maps[design.source].float().permute(0, 2, 3, 1))
            split = cells.view(*cells.shape[:3], design.split, design.split, OUTPUTS).transpose(2, 3)
            outputs.append(split.reshape(len(cells), -1, OUTPUTS))
        return torch.cat(outputs, 1)

    def _maps(self, inputs: torch.Tensor) -> list[torch.Tensor]:
        maps = [self.norms[0](self.convolutions[0](inputs)).relu_()]
        for node, convolution, norm in zip(NODES, self.convolutions[1:], self.norms[1:], strict=True):
            sums = norm(convolution(maps[node.source]))
            if node.skip is not None:
                skip = maps[node.skip]
                sums += skip if skip.shape == sums.shape else functional.interpolate(skip, sums.shape[2:])
            maps.append(sums.relu_())
        return maps

    @torch.no_grad()
    def quantise(self, samples: Sequence[torch.Tensor]) -> DenseNetwork:
        """The integer network, with the range of each channel taken from these batches."""
        self.eval()
        batches = zip(
            *([each.amax((0, 2, 3)).numpy() for each in self._maps(inputs)] for inputs in samples),
            strict=True,
        )
        layers = [Convolution(*folded(*pair)) for pair in zip(self.convolutions, self.norms, strict=True)]
        heads = [
            Convolution(h.weight[:, None, None].double().numpy(), h.bias.double().numpy()) for h in self.heads
        ]
        return quantise(layers, heads, [np.mean(each, axis=0, dtype=np.float64) for each in batches])

    @torch.no_grad()
    def start_from(self, network: DenseNetwork, sample: torch.Tensor) -> None:
        """Take an integer network's weights, with batch norms that change nothing on `sample`.

        If that network is narrower, the new channels keep their random weights, and the old ones read them
        with weights of 0. So the outputs stay the same, as in Net2Net (Chen et al., ICLR 2016).
        """
        layers, heads = dequantise(network)
        for head, (weights, biases) in zip(self.heads, heads, strict=True):
            head.weight.zero_()[:, : weights.shape[-1]] = torch.from_numpy(weights[:, 0, 0])
            head.bias.copy_(torch.from_numpy(biases))
        self.eval()
        for number, (weights, biases) in enumerate(layers):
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
