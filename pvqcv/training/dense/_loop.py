"""The dense network's training loop."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from tqdm import tqdm

from pvqcv.detection._internal import DenseNetwork

from ..datasets._formats import logger
from ._architecture import Node
from ._checkpoint import Checkpoint, State
from ._mosaics import Batch, Mosaics, mirrored
from ._weight_codes import WeightCode

if TYPE_CHECKING:
    from ._teacher import Teacher
    from ._trainer import SoftTargets

Taught = tuple[Batch, "SoftTargets | None"]

BATCH = 24
CHECKPOINT_STEPS = 200
VALIDATION_STEPS = 5000
_STATE_PREFIXES = "", "student."
_ECHO = 50  # steps with new pictures, then as many with their mirror images, which halves the drawing
_WARM_UP_STEPS = 100
_DECAY = 0.7  # the last part of the run, over which the learning rate falls to 0
_LAST_PART = 0.4
_FULL_STEPS = 30_000
_FINE_TUNING_RATES, _POLISHING_RATE = (0.25, 0.3), 0.04
_RANGE_BATCHES = 4


def default_steps(image_count: int, fine_tuning: bool) -> int:
    return min(max(2 * image_count, 3000), _FULL_STEPS) // (5 if fine_tuning else 1)


class Learner(NamedTuple):
    """A network to train. The first of a run teaches the second, if there is one."""

    nodes: Sequence[Node]
    start: DenseNetwork | None
    is_new_class: bool = False  # so that what the start took for objects must be forgotten
    code: WeightCode | None = None


def train_dense_networks(
    mosaics: Mosaics,
    progress: bool,
    checkpoint: Checkpoint,
    learners: Sequence[Learner],
    validate: Callable[[DenseNetwork], float] | None = None,
    *,
    steps: int,
    seed: int,
    teacher: DenseNetwork | None = None,
    polish: bool = False,
) -> list[DenseNetwork]:
    """Each step's pictures follow from the seed and its number, so a resumed run ends as an unbroken one."""
    from .._torch import one_thread
    from ._teacher import Teacher
    from ._trainer import DenseTrainer

    ordinary = mosaics.ordinary()
    samples = [ordinary.batch(BATCH, np.random.default_rng([seed, n, 1])) for n in range(_RANGE_BATCHES)]
    with one_thread(), ThreadPoolExecutor(1) as beside:
        trainers = [DenseTrainer(learner.nodes, seed, learner.code, polish=polish) for learner in learners]
        for trainer, learner, prefix in zip(trainers, learners, _STATE_PREFIXES, strict=False):
            if learner.start:
                trainer.start_from(learner.start, samples[0])
                if learner.is_new_class:
                    trainer.module.reset_scores()
            if checkpoint.state:
                trainer.load_state(_without_prefix(checkpoint.state, prefix))
        if checkpoint.state:
            logger.info("resuming from the checkpoint, at step %d of %d", checkpoint.step, steps)
        losses: list[float] = []
        following: list[Future[object]] = []  # the student is one step behind, on a thread of its own
        hidden = None if progress else True
        batches = _batches(
            mosaics, checkpoint.step, steps, seed, Teacher(teacher, samples[0]) if teacher else None
        )
        with (
            closing(batches),
            tqdm(
                desc="dense network", unit="step", initial=checkpoint.step, total=steps, disable=hidden
            ) as bar,
        ):
            for done, (batch, taught) in enumerate(batches, checkpoint.step + 1):
                rate = _rate(done, steps, learners[0], polish)
                trainers[0].prepare(done, steps, samples)
                targets, loss = trainers[0].step(batch, rate, done, taught)
                _finish(following)
                for student in trainers[1:]:
                    student.prepare(done, steps, samples)
                following = [beside.submit(each.step, batch, rate, done, targets) for each in trainers[1:]]
                losses.append(loss)
                bar.set_postfix(loss=f"{np.mean(losses):.3f}", refresh=False)
                bar.update()
                if done % CHECKPOINT_STEPS == 0 or done == steps:
                    _finish(following)
                    states = zip(_STATE_PREFIXES, (each.state() for each in trainers), strict=False)
                    checkpoint.save(done, {p + name: a for p, state in states for name, a in state.items()})
                    if bar.disable:
                        logger.info("dense network: step %d of %d, loss %.3f", done, steps, np.mean(losses))
                    losses.clear()
                if validate and done % VALIDATION_STEPS == 0 and done < steps:
                    _finish(following)
                    scores = (f"{validate(each.quantise(samples)):.1%}" for each in trainers)
                    logger.info("step %d: AP on the validation part %s", done, ", student ".join(scores))
        return [trainer.quantise(samples) for trainer in trainers]


def _rate(step: int, steps: int, learner: Learner, polish: bool) -> float:
    """A network that starts from another must stay near it: at the full rate it forgets what it knew."""
    low, high = _FINE_TUNING_RATES
    peak = _POLISHING_RATE if polish else min(max(steps / _FULL_STEPS, low), high)
    schedule = min(step / min(_WARM_UP_STEPS, steps / 4), 1, (steps - step + 1) / (_DECAY * steps))
    return (peak if learner.start else 1) * schedule


def _finish(futures: Sequence[Future[object]]) -> None:
    for future in futures:
        future.result()


def _without_prefix(state: State, prefix: str) -> State:
    return {name.removeprefix(prefix): array for name, array in state.items() if name.startswith(prefix)}


def _batches(
    mosaics: Mosaics, first: int, end: int, seed: int, teacher: "Teacher | None"
) -> Generator[Taught, None, None]:
    """Another thread draws them, far enough ahead to draw new ones while mirror images are learned."""
    echoes: dict[int, Taught] = {}

    def draw(step: int) -> Taught:
        if step // _ECHO % 2:
            return echoes.pop(step) if step in echoes else pair(step - _ECHO)[1]
        drawn, echoes[step + _ECHO] = pair(step)
        return drawn

    def pair(step: int) -> tuple[Taught, Taught]:
        batch = mosaics.batch(
            BATCH, np.random.default_rng([seed, step]), is_last_part=step > (1 - _LAST_PART) * end
        )
        echo = mirrored(batch)
        targets = teacher.soft_targets(batch, echo) if teacher else (None, None)
        return (batch, targets[0]), (echo, targets[1])

    ahead = ThreadPoolExecutor(1)
    try:
        upcoming = deque(ahead.submit(draw, step) for step in range(first, min(first + _ECHO, end)))
        for step in range(first + _ECHO, end + _ECHO):
            if step < end:
                upcoming.append(ahead.submit(draw, step))
            yield upcoming.popleft().result()
    finally:
        ahead.shutdown(cancel_futures=True)
