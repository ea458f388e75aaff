"""From data sets to a model file."""

import dataclasses
import itertools
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from pvqcv import __version__
from pvqcv.core._internal import check_writable, guard_outputs, thread_count
from pvqcv.detection._internal import Model, model_path, save_model

from ._given_models import GivenModels, Name, given_models, is_new_class, is_wide
from ._recipe import Recipe, run_fingerprint
from ._svm_branch import train_svm_branch
from .datasets._corpus import Corpus
from .datasets._formats import files_at_risk, logger, open_dataset
from .datasets._image_cache import ImageCache
from .dense._architecture import LAYOUTS, NODES, WIDE_NODES, Layout
from .dense._checkpoint import Checkpoint
from .dense._false_alarms import find_false_alarms
from .dense._fusion_fitting import fit_fusion, validation_ap
from .dense._loop import Learner, default_steps, train_dense_networks
from .dense._mosaics import Mosaics
from .dense._polishing_pictures import PolishingPictures
from .dense._weight_codes import pulse_code

_MAX_SVM_IMAGES = 3000  # beside a dense network; a linear model gains nothing from more
_SVM_FIELDS = "c", "rounds", "network", "epochs", "screen"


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
    student: Name | None = None,
    student_from: Name | None = None,
    taught_by: Name | None = None,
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
    student : str or path, optional
        A second model file to write. Its dense network is narrow, and learns from the first on the same
        batches (knowledge distillation). It has the first's levels and SVM branch.
    student_from : str or path, optional
        The model that the student starts from, if that is not `start_from`.
    taught_by : str or path, optional
        A model of the same objects, whose dense network teaches this one and does not learn itself.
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
        If the labels are damaged, ambiguous or too few, an output is one of the inputs, or the checkpoint
        is of another training run.
    ImportError
        If the recipe has a network, and PyTorch is missing.
    """
    recipe = recipe or Recipe()
    given = given_models(recipe, start_from, svm_from, student, student_from, taught_by)
    starts, _, teacher = given
    start, outputs = starts[0], [Path(each) for each in (output, student) if each is not None]
    others = [also] if isinstance(also, str | os.PathLike) else also
    models_read = [
        model_path(name) for name in (start_from, svm_from, student_from, taught_by) if name is not None
    ]
    data_read = (file for name in (dataset, *others) for file in files_at_risk(Path(name), outputs))
    guard_outputs(itertools.chain(models_read, data_read), outputs)
    for path in outputs:
        check_writable(path)
    if recipe.network or recipe.dense or start:
        from . import _torch  # noqa: F401  a missing PyTorch must not wait for the SVM either
    cache = ImageCache(thread_count(threads), progress, colour=recipe.network is not None)
    with ExitStack() as stack:
        corpus = Corpus()
        for name, kind in [(dataset, format), *((other, None) for other in others)]:
            opened, held = stack.enter_context(open_dataset(name, "train", classes, kind)), None
            if opened.has_validation and (recipe.dense or start):
                held = stack.enter_context(open_dataset(name, "val", classes, kind))
            corpus.add(opened, held, recipe.validation)
        corpus.check()
        if teacher and is_new_class(teacher, corpus):
            raise ValueError(
                f"{taught_by} knows the class {teacher.class_name!r}, and cannot teach {corpus.class_name!r}"
            )
        if recipe.polish and any(is_new_class(each, corpus) for each in starts):
            raise ValueError(
                f"only a network that knows the class {corpus.class_name!r} can be polished for it"
            )
        if recipe.dense or start:
            checkpoint = Checkpoint(
                Path(f"{os.fspath(output)}.checkpoint"), run_fingerprint(recipe, corpus, starts, teacher)
            )
            models = _with_dense_branch(corpus, recipe, cache, checkpoint, given)
            for model, path in zip(models, outputs, strict=True):
                _save(model, path, recipe, corpus)
            checkpoint.remove()
        else:
            models = [train_svm_branch(corpus, recipe, cache)]
            _save(models[0], output, recipe, corpus)
    logger.info("the validation part has %d images", len(corpus.held))
    return models[0].training["validation_miss_rate"]


def _with_dense_branch(
    corpus: Corpus, recipe: Recipe, cache: ImageCache, checkpoint: Checkpoint, given: GivenModels
) -> list[Model]:
    starts, svm_from, teacher = given
    start = starts[0]
    branch = start.dense if start else None
    layout = (
        Layout(branch.scales, branch.svm_gap, branch.zoom)
        if branch and not recipe.dense
        else LAYOUTS[str(recipe.dense)]
    )
    svm = svm_from or _svm_beside(start, corpus, recipe, cache, checkpoint)
    cache.hold_many_in_colour()
    steps = default_steps(len(corpus.sources), branch is not None) if recipe.steps is None else recipe.steps
    if branch and not steps:
        networks = [branch.network]
    else:
        designs = WIDE_NODES if recipe.wide or is_wide(start) else NODES, NODES
        code = pulse_code(recipe.weight_pulses)
        learners = [
            Learner(
                nodes, each.dense.network if each and each.dense else None, is_new_class(each, corpus), code
            )
            for nodes, each in zip(designs, starts, strict=False)
        ]
        networks = train_dense_networks(
            _pictures(corpus, cache, start if recipe.polish else None),
            cache.progress,
            checkpoint,
            learners,
            lambda network: validation_ap(svm, network, layout, corpus, cache),
            steps=steps,
            seed=recipe.seed,
            teacher=teacher.dense.network if teacher and teacher.dense else None,
            polish=recipe.polish,
        )
    models = [fit_fusion(svm, network, layout, corpus, cache) for network in networks]
    for model, each in zip(models, starts, strict=True):
        model.training["svm"] = svm.training.get("svm", svm.training)
        model.training["steps"] = steps + (each.training.get("steps", 0) if each else 0)
    return models


def _pictures(corpus: Corpus, cache: ImageCache, to_polish: Model | None) -> Mosaics:
    if to_polish is None:
        return Mosaics(corpus.sources, cache.image)
    return PolishingPictures(corpus.sources, cache.image, find_false_alarms(to_polish, corpus.sources, cache))


def _svm_beside(
    start: Model | None, corpus: Corpus, recipe: Recipe, cache: ImageCache, checkpoint: Checkpoint
) -> Model:
    if start and corpus.is_of_people and start.training.get("is_of_people"):
        return start
    if not (svm := checkpoint.load_svm()):
        small_window = dataclasses.replace(recipe, dense=recipe.dense or "default")
        svm = train_svm_branch(corpus.thinned(_MAX_SVM_IMAGES), small_window, cache)
        checkpoint.save_svm(svm)
    return svm


def _save(model: Model, output: Name, recipe: Recipe, corpus: Corpus) -> None:
    model.training.update(pvqcv=__version__, recipe=_as_made(recipe, model), is_of_people=corpus.is_of_people)
    for name, count in corpus.counts().items():
        model.training.setdefault(name, count)
    save_model(dataclasses.replace(model, class_name=corpus.class_name), output)


def _as_made(recipe: Recipe, model: Model) -> dict[str, object]:
    """What the model is, where it took a branch from another one and so did not follow the recipe."""
    settings, svm_recipe = model.settings, model.training.get("svm", {}).get("recipe", {})
    return (
        vars(recipe)
        | {name: svm_recipe[name] for name in _SVM_FIELDS if name in svm_recipe}
        | {name: getattr(settings, name) for name in ("features", "k", "scales_per_octave")}
        | {"window": (settings.window_width, settings.window_height), "wide": is_wide(model)}
        | {"weight_pulses": recipe.weight_pulses or (model.dense and model.dense.network.pulse_ratio)}
    )
