"""From data sets to a model file."""

import dataclasses
import errno
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from pvqcv import __version__
from pvqcv.core._internal import thread_count
from pvqcv.detection._internal import Model, load_model, save_model

from ._checkpoint import Checkpoint
from ._corpus import Corpus
from ._dense_architecture import LAYOUTS, Layout
from ._dense_training import default_steps, train_dense_network
from ._formats import open_dataset
from ._fusion_fitting import fit_fusion
from ._image_cache import ImageCache
from ._recipe import Recipe
from ._svm_branch import train_svm_branch

Name = str | os.PathLike[str]

_MAX_SVM_IMAGES = 3000  # beside a dense network; a linear model gains nothing from more


def train(
    dataset: Name,
    output: Name,
    recipe: Recipe | None = None,
    *,
    classes: str | Sequence[str] = (),
    format: str | None = None,
    also: Sequence[Name] = (),
    start_from: Name | None = None,
    svm_from: Name | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> float:
    """Train a detector, and write its model file.

    Parameters
    ----------
    dataset : str or path
        A folder or archive with PASCAL, VOC, COCO or YOLO labels, or a .json or .yaml file. If it has parts,
        its training part is used.
    output : str or path
        The model file. It appears only when it is whole. A dense network is saved as it learns, in a folder
        of this name and ".checkpoint", and the same call resumes from there.
    recipe : Recipe, optional
        By default, the SVM alone.
    classes : str or sequence of str, optional
        The labels that count as the object. By default the only class, or else people.
    format : str, optional
        The labels' format, where it cannot be told from the files.
    also : sequence of str or path, optional
        More data sets of the same objects, which are learned from as well.
    start_from : str or path, optional
        A bundled name or model file whose dense network is trained further, on the same levels unless the
        recipe names others. If both it and the data are of people, its SVM branch is kept.
    svm_from : str or path, optional
        A model whose SVM and crop network are taken as they are, for a recipe with a dense network.
    threads : int, optional
        All cores if not given. The model does not depend on it.
    progress : bool, default False
        Show progress on standard error.

    Returns
    -------
    float
        The log-average miss rate on the validation part, from 0 to 1.

    Raises
    ------
    OSError
        If the data set cannot be read, or the model cannot be written.
    ValueError
        If the labels are damaged, ambiguous or too few, or the checkpoint is of another training run.
    ImportError
        If the recipe has a network, and PyTorch is missing.
    """
    recipe = recipe or Recipe()
    start, svm = starting_models(recipe, start_from, svm_from)
    _check_writable(Path(output))
    if recipe.network or recipe.dense or start:
        from . import _torch  # noqa: F401  a missing PyTorch must not wait for the SVM either
    cache = ImageCache(thread_count(threads), progress, colour=recipe.network is not None)
    others = [also] if isinstance(also, str | os.PathLike) else also
    with ExitStack() as stack:
        corpus = Corpus()
        for path, kind in [(dataset, format), *((other, None) for other in others)]:
            opened, held = stack.enter_context(open_dataset(path, "train", classes, kind)), None
            if opened.has_validation and (recipe.dense or start):
                held = stack.enter_context(open_dataset(path, "val", classes, kind))
            corpus.add(opened, held, recipe.validation)
        corpus.check()
        if recipe.dense or start:
            checkpoint = Checkpoint(Path(f"{os.fspath(output)}.checkpoint"), recipe, corpus, start)
            model = _with_dense_branch(corpus, recipe, cache, checkpoint, start, svm)
            _save(model, output, recipe, corpus)
            checkpoint.remove()
        else:
            model = train_svm_branch(corpus, recipe, cache)
            _save(model, output, recipe, corpus)
    return model.training["validation_miss_rate"]


def starting_models(
    recipe: Recipe, start_from: Name | None, svm_from: Name | None
) -> tuple[Model | None, Model | None]:
    """The two models, if the options go together."""
    start, svm = (None if name is None else load_model(name) for name in (start_from, svm_from))
    if start and not start.dense:
        raise ValueError(f"{start_from} has no dense network to start from; `default` has one")
    if not (start or recipe.dense) and (svm or recipe.steps is not None):
        raise ValueError("steps, and an SVM taken from another model, are for training a dense network")
    if recipe.steps == 0 and not start:
        raise ValueError("0 steps need a model to start from")
    return start, svm


def _with_dense_branch(
    corpus: Corpus,
    recipe: Recipe,
    cache: ImageCache,
    checkpoint: Checkpoint,
    start: Model | None,
    svm: Model | None,
) -> Model:
    branch = start.dense if start else None
    layout = (
        Layout(branch.scales, branch.svm_gap) if branch and not recipe.dense else LAYOUTS[str(recipe.dense)]
    )
    if not svm and start and corpus.is_of_people and start.training.get("is_of_people"):
        svm = start
    if not (svm := svm or checkpoint.load_svm()):
        small_window = dataclasses.replace(recipe, dense=recipe.dense or "default")
        svm = train_svm_branch(corpus.thinned(_MAX_SVM_IMAGES), small_window, cache)
        checkpoint.save_svm(svm)
    cache.hold_many_in_colour()
    steps = default_steps(len(corpus.sources), branch is not None) if recipe.steps is None else recipe.steps
    if branch and not steps:
        network = branch.network
    else:
        first = branch.network if branch else None
        network = train_dense_network(corpus.sources, cache, checkpoint, first, steps=steps, seed=recipe.seed)
    model = fit_fusion(svm, network, layout, corpus, cache)
    model.training["svm"] = svm.training.get("svm", svm.training)
    model.training["steps"] = steps + (start.training.get("steps", 0) if start else 0)
    return model


def _save(model: Model, output: Name, recipe: Recipe, corpus: Corpus) -> None:
    model.training.update(pvqcv=__version__, recipe=vars(recipe), is_of_people=corpus.is_of_people)
    for name, count in corpus.counts().items():
        model.training.setdefault(name, count)
    save_model(model, output)


def _check_writable(output: Path) -> None:
    """Fail now, rather than after minutes of training."""
    if output.is_dir():
        raise IsADirectoryError(errno.EISDIR, "the model needs a file name, not a folder", str(output))
    output.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(output.parent, os.W_OK):
        raise PermissionError(errno.EACCES, "cannot write to this folder", str(output.parent))
