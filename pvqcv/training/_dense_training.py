"""The dense network's training loop."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from tqdm import tqdm

from pvqcv.detection._internal import DenseNetwork

from ._checkpoint import Checkpoint
from ._formats import logger
from ._image_cache import ImageCache
from ._mining import Source
from ._mosaics import Batch, Mosaics, mirrored

BATCH = 24
CHECKPOINT_STEPS = 200
_ECHO = 50  # steps with new pictures, then as many with their mirror images, which halves the drawing
_WARM_UP_STEPS = 100
_DECAY = 0.7  # the last part of the run, over which the learning rate falls to 0
_FULL_STEPS = 30_000
_MIN_FINE_TUNING_RATE = 0.25
_RANGE_BATCHES = 4


def default_steps(image_count: int, fine_tuning: bool) -> int:
    return min(max(2 * image_count, 3000), _FULL_STEPS) // (5 if fine_tuning else 1)


def train_dense_network(
    sources: Sequence[Source],
    cache: ImageCache,
    checkpoint: Checkpoint,
    start: DenseNetwork | None,
    *,
    steps: int,
    seed: int,
) -> DenseNetwork:
    """Each step's pictures follow from the seed and its number, so a resumed run ends as an unbroken one."""
    from ._dense_trainer import DenseTrainer
    from ._torch import one_thread

    mosaics = Mosaics(sources, cache.image)
    samples = [mosaics.batch(BATCH, np.random.default_rng([seed, n, 1])) for n in range(_RANGE_BATCHES)]
    with one_thread():
        trainer = DenseTrainer(seed)
        if checkpoint.state:
            trainer.load_state(checkpoint.state)
            logger.info("resuming from the checkpoint, at step %d of %d", checkpoint.step, steps)
        elif start:
            trainer.start_from(start, samples[0])
        # A short run must stay near the network that it starts from, and a long one can afford to leave it.
        peak = min(max(steps / _FULL_STEPS, _MIN_FINE_TUNING_RATE), 1) if start else 1
        losses = []
        hidden = None if cache.progress else True
        with tqdm(
            desc="dense network", unit="step", initial=checkpoint.step, total=steps, disable=hidden
        ) as bar:
            for done, batch in enumerate(
                _batches(mosaics, checkpoint.step, steps, seed), checkpoint.step + 1
            ):
                rate = min(done / min(_WARM_UP_STEPS, steps / 4), 1, (steps - done + 1) / (_DECAY * steps))
                losses.append(trainer.step(batch, peak * rate))
                bar.set_postfix(loss=f"{np.mean(losses):.3f}", refresh=False)
                bar.update()
                if done % CHECKPOINT_STEPS == 0 or done == steps:
                    checkpoint.save(done, trainer.state())
                    if bar.disable:
                        logger.info("dense network: step %d of %d, loss %.3f", done, steps, np.mean(losses))
                    losses.clear()
        return trainer.quantise(samples)


def _batches(mosaics: Mosaics, first: int, end: int, seed: int) -> Iterator[Batch]:
    """The next one is drawn on another thread while this one is learned."""
    recent: dict[int, Batch] = {}

    def draw(step: int) -> Batch:
        if step // _ECHO % 2:
            return mirrored(recent.pop(step - _ECHO) if step - _ECHO in recent else fresh(step - _ECHO))
        recent[step] = fresh(step)
        return recent[step]

    def fresh(step: int) -> Batch:
        return mosaics.batch(BATCH, np.random.default_rng([seed, step]))

    with ThreadPoolExecutor(1) as ahead:
        upcoming = ahead.submit(draw, first)
        for step in range(first + 1, end + 1):
            batch = upcoming.result()
            if step < end:
                upcoming = ahead.submit(draw, step)
            yield batch
