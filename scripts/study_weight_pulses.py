"""PVQ weights beside rounding and pruning: python scripts/study_weight_pulses.py PEOPLE_FOLDER

Each variant starts from one model's network, trains alike, and runs on `add-only`'s levels. It needs PyTorch.
Finished variants are kept in the work folder.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pvqcv import Detector
from pvqcv.core._internal import save_figure
from pvqcv.detection._internal import MAX_GROUP_WEIGHT, Model, group_weights, load_model, save_model
from pvqcv.training.datasets._corpus import Corpus
from pvqcv.training.datasets._formats import open_dataset
from pvqcv.training.datasets._image_cache import ImageCache
from pvqcv.training.dense._architecture import LAYOUTS, NODES
from pvqcv.training.dense._checkpoint import Checkpoint
from pvqcv.training.dense._fusion_fitting import fit_to_scene
from pvqcv.training.dense._loop import Learner, train_dense_networks
from pvqcv.training.dense._mosaics import Mosaics
from pvqcv.training.dense._weight_codes import Pulses, WeightCode
from pvqcv.training.evaluation._metrics import precision_curve

GAUSSIAN_STEPS = {3: 1.224, 5: 0.843}  # of the best uniform quantiser, in standard deviations (Max, 1960)


@dataclass(frozen=True)
class Rounding:
    levels: int

    def __call__(self, weights: NDArray[np.float32]) -> NDArray[np.integer]:
        if self.levels == 2:
            return np.where(weights < 0, -1, 1)
        steps = GAUSSIAN_STEPS[self.levels] * np.sqrt(np.mean(weights**2, axis=1, keepdims=True)) + 1e-30
        return np.rint(weights / steps).clip(-(self.levels // 2), self.levels // 2).astype(int)


@dataclass(frozen=True)
class Pruning:
    """The largest weights stay, at 8 bits."""

    share: float

    def __call__(self, weights: NDArray[np.float32]) -> NDArray[np.integer]:
        sizes, dropped = np.abs(weights), round((1 - self.share) * weights.shape[1])
        kept = weights * (sizes >= np.partition(sizes, dropped, axis=1)[:, dropped, None])
        steps = np.maximum(sizes.max(axis=1) / 127, group_weights(kept) / (MAX_GROUP_WEIGHT - 8))
        return np.rint(kept / (steps[:, None] + 1e-30)).astype(int)


VARIANTS: dict[str, dict[str, WeightCode]] = {
    "PVQ": {"K = N": Pulses(1), "K = N / 2": Pulses(0.5), "K = N / 4": Pulses(0.25)},
    "rounding": {"5 levels": Rounding(5), "3 levels": Rounding(3), "2 levels": Rounding(2)},
    "pruning": {"all kept": Pruning(1), "half kept": Pruning(0.5), "a quarter kept": Pruning(0.25)},
}


def trained(
    start: Model, code: WeightCode, corpus: Corpus, cache: ImageCache, path: Path, steps: int
) -> Model:
    if not path.exists():
        assert start.dense
        checkpoint = Checkpoint(path.with_suffix(".checkpoint"), f"{code} {steps}")
        learner = Learner(NODES, start.dense.network, code=code)
        mosaics = Mosaics(corpus.sources, cache.image)
        [network] = train_dense_networks(mosaics, True, checkpoint, [learner], steps=steps, seed=0)
        save_model(fit_to_scene(start, network, LAYOUTS["add-only"], corpus.held, cache), path)
        checkpoint.remove()
    return load_model(path)


def costs(model: Model, multiplies: bool) -> tuple[float, float, float]:
    """For each weight: additions, multiplications, and the entropy in bits, layer by layer."""
    assert model.dense
    layers = [each.weights.ravel().astype(int) for each in model.dense.network.layers]
    counts = [np.unique(each, return_counts=True)[1] for each in layers]
    weights = np.concatenate(layers)
    bits = sum(-each @ np.log2(each / each.sum()) for each in counts) / len(weights)
    used = float(np.mean(weights != 0))
    return (used, used, bits) if multiplies else (float(np.abs(weights).mean()), 0.0, bits)


def plot(results: dict[str, list[tuple[float, ...]]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), dpi=100, layout="constrained")
    labels = {0: "additions for each weight", 2: "entropy, bits a weight"}
    for axes, (column, label) in zip(figure.subplots(1, 2, sharey=True), labels.items(), strict=True):
        for method, rows in results.items():
            name = f"{method}, which also multiplies" if method == "pruning" else method
            axes.plot([row[column] for row in rows], [row[3] for row in rows], "o-", label=name)
        axes.set(xlabel=label, xlim=(0, None))
        axes.grid(color="0.9")
    figure.axes[0].set_ylabel("AP on photos")
    figure.axes[1].legend(frameon=False, loc="lower right")
    save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("people", type=Path)
    parser.add_argument("--start-from", default="default", help="a bundled name or model file")
    parser.add_argument("--steps", type=int, default=1500)
    parser.add_argument("--work", type=Path, default=Path("out/weight-pulses"))
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    start, corpus, cache = load_model(options.start_from), Corpus(), ImageCache(1, False, colour=True)
    cache.hold_many_in_colour()
    results: dict[str, list[tuple[float, ...]]] = {method: [] for method in VARIANTS}
    with (
        open_dataset(options.people, "train", (), None) as train,
        open_dataset(options.people, "val", (), None) as val,
        open_dataset(options.people, "test", (), None) as test,
    ):
        corpus.add(train, val, 0.2)
        print("| weights | additions | multiplications | bits | AP |\n|---|---|---|---|---|")
        for method, codes in VARIANTS.items():
            for number, (name, code) in enumerate(codes.items()):
                path = options.work / f"{Path(options.start_from).stem}-{method}-{number}-{options.steps}.npz"
                cost = costs(trained(start, code, corpus, cache, path, options.steps), method == "pruning")
                detector = Detector(path, threads=1)
                found = [detector.detect(cache.image(each.path), -2) for each in test.images]
                ap = 100 * precision_curve(test.images, found).average_precision()
                results[method].append((*cost, ap))
                print(
                    f"| {method}, {name} | {cost[0]:.2f} | {cost[1]:.2f} | {cost[2]:.1f} | {ap:.1f} |",
                    flush=True,
                )
    if options.plot:
        plot(results, options.plot)


if __name__ == "__main__":
    main()
