"""The paper's open question: does a CNN still work when its layers read PVQ codes? It needs PyTorch.

    python scripts/study_cnn.py digits.png [--plot cnn.png]

digits.png is OpenCV's sample of 5,000 handwritten digits. The network is trained on exact values, and is not
trained again for the codes. The left 75 columns train it, and DCs and gains are not quantised.

An exact tap or a kept coefficient costs 2 operations, and padding is free. A PVQ block costs K + 3 for each
kernel that overlaps it, and a channel vector K + 1. So the rival keeps (K + 3) / 2 coefficients of a block,
or (K + 1) / 2 channels.
"""

from collections.abc import Callable
from typing import NamedTuple

import click
import cv2
import numpy as np
import torch
from matplotlib.figure import Figure
from torch import nn

import pvqcv
from pvqcv.compressed import Codec, encode_signal, keep_largest
from pvqcv.compressed._largest import LargestCoefficients

DIGIT, BORDER, TRAINING_COLUMNS = 20, 2, 75
EPOCHS, BATCH = 20, 50
PULSES = (1, 3, 5, 9, 15, 23, 35)  # odd, so that keeping the largest can match the operations exactly


class Layer(NamedTuple):
    side: int  # of its input
    channels: int
    filters: int
    taps: int
    stride: int
    padding: int
    block: int

    def windows(self) -> list[range]:
        """The input samples under each response, along one axis."""
        starts = range(-self.padding, self.side + self.padding - self.taps + 1, self.stride)
        return [range(max(start, 0), min(start + self.taps, self.side)) for start in starts]

    def positions_read(self) -> int:
        return self.filters * sum(map(len, self.windows())) ** 2

    def blocks_read(self) -> int:
        blocks = sum(len({sample // self.block for sample in window}) for window in self.windows())
        return self.filters * self.channels * blocks**2

    def dense_operations(self) -> int:
        return 2 * self.channels * self.positions_read()


LAYERS = (Layer(24, 1, 32, 8, 4, 4, 8), Layer(7, 32, 64, 3, 2, 1, 7), Layer(4, 64, 64, 4, 1, 0, 4))

# A method takes a layer, its module, its input and K, and gives the output and the operations for one image.
Method = Callable[[Layer, nn.Conv2d, np.ndarray, int], tuple[np.ndarray, int]]


def dense(layer: Layer, module: nn.Conv2d, x: np.ndarray, k: int) -> tuple[np.ndarray, int]:
    return module(torch.from_numpy(x)).numpy(), layer.dense_operations()


def on_blocks(
    layer: Layer, module: nn.Conv2d, codes: pvqcv.compressed.Packed | LargestCoefficients
) -> np.ndarray:
    """The batch is the first axis of a 3-D signal, along which blocks and kernels are one sample long."""
    stride, padding = (1, layer.stride, layer.stride), (0, layer.padding, layer.padding)
    kernels, bias = module.weight.numpy()[:, :, None], module.bias.numpy()
    return codes.correlate(kernels, stride, padding=padding, bias=bias, threads=1).swapaxes(0, 1)


def pvq_blocks(layer: Layer, module: nn.Conv2d, x: np.ndarray, k: int) -> tuple[np.ndarray, int]:
    codec = Codec(k, block=(1, layer.block, layer.block), dc_bits=None, gain_bits=None)
    return on_blocks(layer, module, encode_signal(np.moveaxis(x, 1, -1), codec)), (
        k + 3
    ) * layer.blocks_read()


def largest_blocks(layer: Layer, module: nn.Conv2d, x: np.ndarray, k: int) -> tuple[np.ndarray, int]:
    kept = min((k + 3) // 2, layer.block**2)  # as many as PVQ's operations pay for
    codes = keep_largest(np.moveaxis(x, 1, -1), kept, block=(1, layer.block, layer.block))
    return on_blocks(layer, module, codes), 2 * kept * layer.blocks_read()


def pvq_channels(layer: Layer, module: nn.Conv2d, x: np.ndarray, k: int) -> tuple[np.ndarray, int]:
    """The channels at one position are one vector. Convolving what it decodes to equals `Codes.dot`."""
    decoded = pvqcv.encode(np.moveaxis(x, 1, -1), k, method="fast").decode().astype(np.float32)
    return dense(layer, module, np.moveaxis(decoded, -1, 1), k)[0], (k + 1) * layer.positions_read()


def largest_channels(layer: Layer, module: nn.Conv2d, x: np.ndarray, k: int) -> tuple[np.ndarray, int]:
    kept = (k + 1) // 2
    sparse = x.copy()
    np.put_along_axis(sparse, np.abs(x).argsort(axis=1)[:, :-kept], 0, axis=1)
    return dense(layer, module, sparse, k)[0], 2 * kept * layer.positions_read()


# Each experiment has PVQ's methods for the first and the deeper layers, then keep-K-largest's.
EXPERIMENTS: dict[str, tuple[tuple[Method, Method], ...]] = {
    "first layer": ((pvq_blocks, dense), (largest_blocks, dense)),
    "all layers, DCT blocks": ((pvq_blocks, pvq_blocks), (largest_blocks, largest_blocks)),
    "all layers, channel vectors": (
        (pvq_blocks, pvq_channels),
        (largest_blocks, largest_channels),
    ),
}


def load_digits(path: str) -> list[tuple[np.ndarray, np.ndarray]]:
    """The training and the held-out images, with their labels."""
    sheet = cv2.cvtColor(pvqcv.read_image(path), cv2.COLOR_BGR2GRAY)
    cells = sheet.reshape(50, DIGIT, 100, DIGIT).swapaxes(1, 2).astype(np.float32) / 255
    cells = np.pad(cells, [(0, 0), (0, 0), (BORDER, BORDER), (BORDER, BORDER)])
    return [
        (part.reshape(-1, 1, *part.shape[2:]), np.repeat(np.arange(10), 5 * part.shape[1]))
        for part in np.split(cells, [TRAINING_COLUMNS], axis=1)
    ]


def train(images: np.ndarray, labels: np.ndarray, seed: int) -> nn.Sequential:
    torch.manual_seed(seed)
    modules = []
    for layer in LAYERS:
        modules += [
            nn.Conv2d(layer.channels, layer.filters, layer.taps, layer.stride, layer.padding),
            nn.ReLU(),
        ]
    network = nn.Sequential(*modules, nn.Flatten(), nn.Linear(LAYERS[-1].filters, 10))
    optimiser = torch.optim.AdamW(network.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, EPOCHS * (len(images) // BATCH))
    x, y = torch.from_numpy(images), torch.from_numpy(labels)
    for _ in range(EPOCHS):
        for batch in torch.randperm(len(x)).split(BATCH):
            moved = x[batch].roll(torch.randint(-1, 2, (2,)).tolist(), (2, 3))
            optimiser.zero_grad()
            nn.functional.cross_entropy(network(moved), y[batch]).backward()
            optimiser.step()
            schedule.step()
    return network.requires_grad_(False)


def score(
    network: nn.Sequential, x: np.ndarray, labels: np.ndarray, methods: tuple[Method, Method], k: int
) -> tuple[float, int, int]:
    """Accuracy in per cent, and the operations of the first layer and of all three."""
    counts = []
    for depth, layer in enumerate(LAYERS):
        x, operations = methods[min(depth, 1)](layer, network[2 * depth], x, k)
        x = np.maximum(x, 0)
        counts.append(operations)
    guesses = network[-2:](torch.from_numpy(x)).argmax(1).numpy()
    return 100 * np.mean(guesses == labels), counts[0], sum(counts)


def draw(results: np.ndarray, exact: np.ndarray, path: str) -> None:
    figure = Figure(figsize=(10.5, 3.8), dpi=100, layout="constrained")
    panels = figure.subplots(1, len(EXPERIMENTS), sharey=True)
    for number, (axes, title) in enumerate(zip(panels, EXPERIMENTS, strict=True)):
        cost = 2 if number else 1
        for side, name in enumerate(("PVQ", "K largest")):
            accuracy, operations = results[:, :, number, side, 0], results[0, :, number, side, cost] / 1e3
            axes.plot(operations, accuracy.mean(axis=0), "o-", markersize=4, label=name)
            axes.fill_between(operations, accuracy.min(axis=0), accuracy.max(axis=0), alpha=0.2)
        axes.plot(exact[0, cost] / 1e3, exact[:, 0].mean(), "ks", label="exact")
        axes.axhline(exact[:, 0].mean(), color="k", linestyle=":", linewidth=1)
        axes.set(
            title=title, xlabel=f"thousands of operations, {'three layers' if number else 'first layer'}"
        )
        axes.set(ylim=(88, 99.5), xlim=(0, None))
    panels[0].set_ylabel("held-out accuracy (%)")
    panels[0].legend(loc="lower right")
    figure.savefig(path)


@click.command()
@click.argument("digits", type=click.Path(exists=True, dir_okay=False))
@click.option("--seeds", default=3)
@click.option("--plot", type=click.Path(dir_okay=False))
def main(digits: str, seeds: int, plot: str | None) -> None:
    torch.set_num_threads(1)
    training, held_out = load_digits(digits)
    networks = [train(*training, seed) for seed in range(seeds)]
    exact = np.array([score(network, *held_out, (dense, dense), 0) for network in networks])
    pairs = [methods for experiment in EXPERIMENTS.values() for methods in experiment]
    scores = [
        score(network, *held_out, methods, k) for network in networks for k in PULSES for methods in pairs
    ]
    results = np.reshape(scores, (seeds, len(PULSES), len(EXPERIMENTS), 2, 3))

    print(f"exact: {exact[:, 0].round(1)}%, {exact[0, 1]:,.0f} and {exact[0, 2]:,.0f} operations")
    print("| K | " + " | ".join(f"{title}: thousands | PVQ | largest" for title in EXPERIMENTS) + " |")
    print("|---" * (1 + 3 * len(EXPERIMENTS)) + "|")
    for k, row in zip(PULSES, results.mean(axis=0), strict=True):
        cells = [
            f"{p[2 if n else 1] / 1e3:.0f} | {p[0]:.1f} | {rival[0]:.1f}" for n, (p, rival) in enumerate(row)
        ]
        print(f"| {k} | {' | '.join(cells)} |")
    if plot:
        draw(results, exact, plot)


if __name__ == "__main__":
    main()
