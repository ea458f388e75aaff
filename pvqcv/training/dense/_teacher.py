"""A trained dense network that teaches another, and does not learn itself."""

from pvqcv.detection._internal import OUTPUTS, DenseNetwork

from .._torch import as_tensor, torch
from ._architecture import HEADS, SIDE, nodes_of
from ._module import DenseModule
from ._mosaics import Batch
from ._trainer import SoftTargets


class Teacher:
    def __init__(self, network: DenseNetwork, sample: Batch) -> None:
        with torch.random.fork_rng():
            self._module = DenseModule(nodes_of(network))
        self._module.start_from(network, as_tensor(sample.inputs))

    @torch.no_grad()
    def soft_targets(self, batch: Batch, in_mirror: Batch) -> tuple[SoftTargets, SoftTargets]:
        """Both batches are learned anyway, so the mean of the two views costs nothing, and errs less."""
        inputs = as_tensor(batch.inputs), as_tensor(in_mirror.inputs)
        first, second = (self._module(each, mixed_precision=True) for each in inputs)
        mean = (first + mirrored_outputs(second)) / 2
        return SoftTargets(inputs[0], mean), SoftTargets(inputs[1], mirrored_outputs(mean))


def mirrored_outputs(outputs: torch.Tensor) -> torch.Tensor:
    """(n, anchors, 5) outputs that give the same boxes in a mirror."""
    sides = [SIDE // head.stride for head in HEADS]
    heads = outputs.split([side**2 for side in sides], 1)
    flipped = [
        each.unflatten(1, (side, side)).flip(2).flatten(1, 2) for each, side in zip(heads, sides, strict=True)
    ]
    signs = torch.ones(OUTPUTS)
    signs[1] = -1  # of the centre's step to the right
    return torch.cat(flipped, 1) * signs
