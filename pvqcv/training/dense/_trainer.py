"""The dense network's optimisers, and their state as plain arrays."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pvqcv.core._internal import damage_reported_as
from pvqcv.detection._internal import DenseNetwork

from .._torch import as_tensor, torch
from ._architecture import Node
from ._checkpoint import State
from ._loss import dense_loss, student_loss
from ._module import DenseModule
from ._mosaics import Batch
from ._weight_codes import WeightCode

_MUON_RATE, _MUON_DECAY, _MUON_MOMENTUM = 0.01, 0.05, 0.92
_NEWTON_SCHULZ, _NEWTON_SCHULZ_STEPS = (3.4445, -4.775, 2.0315), 5
_ADAM_RATE, _ADAM_DECAY = 3e-3, 0.01
_ADAM_STATE = "step", "exp_avg", "exp_avg_sq"
_BOX_WEIGHT, _POLISHING_BOX_WEIGHT = 1.5, 0.5  # by then the boxes are good, and the scores can gain
_AVERAGED_SHARE, _MAX_AVERAGED_STEPS = 0.05, 1000  # of the steps so far
_POLISHING_RETURN = 0.2
_RANGE_STEPS, _RANGE_SHARE = 200, 0.4
_SETTLING_SHARE = 0.06  # weights near a boundary flip at any rate, and the batch norms must catch up


class SoftTargets(NamedTuple):
    """A teacher's outputs, which a student learns in distillation, and the inputs that gave them."""

    inputs: torch.Tensor
    outputs: torch.Tensor


class DenseTrainer:
    """Muon (Jordan et al., 2024) for the convolutions, and AdamW for the batch norms and heads.

    PyTorch's own Muon takes only matrices, and iterates in bfloat16, which most CPUs emulate slowly.
    The network that comes out is an exponential moving average of the weights, unless they are coded:
    the code of an average is not what the batch norms were fitted to.
    While polishing, the batch norms keep their statistics, so the network learns as it will run. The result
    then goes part of the way back to its start, which undoes overfitting (Wortsman et al., CVPR 2022).
    """

    def __init__(
        self, nodes: Sequence[Node], seed: int, code: WeightCode | None = None, *, polish: bool = False
    ) -> None:
        self._polish, self._box_weight = polish, _POLISHING_BOX_WEIGHT if polish else _BOX_WEIGHT
        with torch.random.fork_rng():
            torch.manual_seed(seed)
            self.module = DenseModule(nodes, code)
        self._average = copy.deepcopy(self.module)
        self._return_to: DenseModule | None = None
        self._kernels = [convolution.weight for convolution in self.module.convolutions]
        self._momenta = [torch.zeros(len(kernel), kernel[0].numel()) for kernel in self._kernels]
        self._others = [*self.module.norms.parameters(), *self.module.heads.parameters()]
        self._adam = torch.optim.AdamW(self._others, betas=(0.9, 0.99), weight_decay=_ADAM_DECAY, fused=True)

    def start_from(self, network: DenseNetwork, sample: Batch) -> None:
        self.module.start_from(network, as_tensor(sample.inputs))
        if self._polish:
            self._return_to = copy.deepcopy(self.module)

    def prepare(self, number: int, steps: int, samples: Sequence[Batch]) -> None:
        """Before each step. A coded network follows its ranges at first, and keeps its integers at last."""
        if self.module.code is None:
            return
        if number % _RANGE_STEPS == 1 and (number == 1 or number < _RANGE_SHARE * steps):
            self.module.fix_units([as_tensor(batch.inputs) for batch in samples], uncoded=number == 1)
        self.module.is_settling = number > max((1 - _SETTLING_SHARE) * steps, 1)

    def step(
        self, batch: Batch, rate: float, number: int, teacher: SoftTargets | None = None
    ) -> tuple[SoftTargets, float]:
        """Learn from a batch at that share of the peak rate, and give the loss too. Steps count from 1."""
        self.module.train(not self._polish)
        self.module.zero_grad()
        inputs = teacher.inputs if teacher else as_tensor(batch.inputs)
        outputs = self.module(inputs, mixed_precision=True)
        if teacher:
            loss = student_loss(outputs, batch, teacher.outputs, self._box_weight)
        else:
            loss = dense_loss(outputs, batch, self._box_weight)
        loss.backward()
        if self.module.is_settling:
            for head in self.module.heads:
                head.weight.grad = None
        else:
            self._muon_step(rate * _MUON_RATE)
        self._adam.param_groups[0]["lr"] = rate * _ADAM_RATE
        self._adam.step()
        share = 1 / min(max(_AVERAGED_SHARE * number, 1), _MAX_AVERAGED_STEPS)
        _move(self._average, self.module, share)
        return SoftTargets(inputs, outputs.detach()), loss.item()

    @torch.no_grad()
    def _muon_step(self, rate: float) -> None:
        for kernel, momentum in zip(self._kernels, self._momenta, strict=True):
            gradient = kernel.grad.permute(0, 2, 3, 1).reshape(momentum.shape)
            update = gradient.lerp(momentum.lerp_(gradient, 1 - _MUON_MOMENTUM), _MUON_MOMENTUM)
            update /= update.norm() + 1e-12
            weights = kernel.permute(0, 2, 3, 1).view(momentum.shape)
            weights.mul_(1 - rate * _MUON_DECAY).sub_(_orthogonalised(update), alpha=rate)

    def quantise(self, samples: Sequence[Batch]) -> DenseNetwork:
        result = self.module if self.module.code else self._average
        if self._return_to is not None:
            _move(result := copy.deepcopy(result), self._return_to, _POLISHING_RETURN)
        return result.quantise([as_tensor(batch.inputs) for batch in samples])

    def state(self) -> State:
        tensors = self.module.state_dict() | {f"momentum.{n}": each for n, each in enumerate(self._momenta)}
        tensors |= self._average.state_dict(prefix="average.")
        for n, parameter in enumerate(self._others):
            tensors |= {f"adam.{n}.{name}": self._adam.state[parameter][name] for name in _ADAM_STATE}
        return {name: np.array(tensor.numpy(), order="C") for name, tensor in tensors.items()}

    def load_state(self, state: State) -> None:
        with damage_reported_as("the checkpoint does not fit the network; delete it to start afresh"):
            weights = {name: torch.tensor(state[name]) for name in self.module.state_dict()}
            self.module.load_state_dict(weights)
            # Version 1 has no average, which then starts here.
            self._average.load_state_dict(
                {name: torch.tensor(state.get(f"average.{name}", state[name])) for name in weights}
            )
            for n, momentum in enumerate(self._momenta):
                momentum.copy_(torch.tensor(state[f"momentum.{n}"]))
            for n, parameter in enumerate(self._others):
                shapes = (), parameter.shape, parameter.shape
                self._adam.state[parameter] = {
                    name: torch.tensor(state[f"adam.{n}.{name}"]).float().reshape(shape)
                    for name, shape in zip(_ADAM_STATE, shapes, strict=True)
                }


def _move(module: DenseModule, towards: DenseModule, share: float) -> None:
    for ours, theirs in zip(module.state_dict().values(), towards.state_dict().values(), strict=True):
        if ours.is_floating_point():
            ours.lerp_(theirs, share)


def _orthogonalised(update: torch.Tensor) -> torch.Tensor:
    """With rows about orthonormal. Iterating on their Gram matrix is the cheaper way."""
    a, b, c = _NEWTON_SCHULZ
    gram = update @ update.T
    product = identity = torch.eye(len(gram))
    for _ in range(_NEWTON_SCHULZ_STEPS):
        factor = torch.addmm(a * identity + b * gram, gram, gram, alpha=c)
        product, gram = factor @ product, factor @ gram @ factor
    return product @ update
