"""From data sets to a model file."""

import dataclasses
import itertools
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from pvqcv import __version__
from pvqcv.core._internal import check_writable, guard_outputs, thread_count
from pvqcv.detection._internal import Model, load_model, model_path, save_model

from ._recipe import Recipe, run_fingerprint
from ._svm_branch import train_svm_branch
from .datasets._corpus import Corpus
from .datasets._formats import files_at_risk, logger, open_dataset
from .datasets._image_cache import ImageCache
from .dense._architecture import LAYOUTS, NODES, WIDE_NODES, Layout, nodes_of
from .dense._checkpoint import Checkpoint
from .dense._fusion_fitting import fit_fusion, validation_ap
from .dense._loop import Learner, default_steps, train_dense_networks
from .dense._mosaics import Mosaics
from .dense._weight_codes import pulse_code

Name = str | os.PathLike[str]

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
    starts, svm = starting_models(recipe, start_from, svm_from, student, student_from)
    teacher = teaching_model(recipe, starts[0], taught_by)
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
        if teacher and _is_new_class(teacher, corpus):
            raise ValueError(
                f"{taught_by} knows the class {teacher.class_name!r}, and cannot teach {corpus.class_name!r}"
            )
        if recipe.dense or start:
            checkpoint = Checkpoint(
                Path(f"{os.fspath(output)}.checkpoint"), run_fingerprint(recipe, corpus, starts, teacher)
            )
            models = _with_dense_branch(corpus, recipe, cache, checkpoint, starts, svm, teacher)
            for model, path in zip(models, outputs, strict=True):
                _save(model, path, recipe, corpus)
            checkpoint.remove()
        else:
            models = [train_svm_branch(corpus, recipe, cache)]
            _save(models[0], output, recipe, corpus)
    logger.info("the validation part has %d images", len(corpus.held))
    return models[0].training["validation_miss_rate"]


def starting_models(
    recipe: Recipe,
    start_from: Name | None,
    svm_from: Name | None,
    student: Name | None = None,
    student_from: Name | None = None,
) -> tuple[list[Model | None], Model | None]:
    """What each dense network starts from, and the SVM's model, if the options go together."""
    if student is None and student_from is not None:
        raise ValueError("a model for the student to start from needs a file to write the student to")
    names = [start_from] if student is None else [start_from, student_from or start_from]
    *starts, svm = (None if name is None else load_model(name) for name in (*names, svm_from))
    for name, start in zip(names, starts, strict=True):
        if start and not start.dense:
            raise ValueError(f"{name} has no dense network to start from; `default` has one")
    if not (starts[0] or recipe.dense) and (
        svm or recipe.steps is not None or recipe.wide or student or recipe.weight_pulses
    ):
        raise ValueError(
            "steps, a wide network, weight pulses, a student and another model's SVM "
            "are for training a dense network"
        )
    if recipe.steps == 0 and not starts[0]:
        raise ValueError("0 steps need a model to start from")
    if recipe.steps == 0 and (student or (recipe.wide and not _is_wide(starts[0]))):
        raise ValueError("0 steps can neither widen a network nor teach a student")
    if recipe.steps == 0 and recipe.weight_pulses:
        raise ValueError("weight pulses need training, and 0 steps keep a network as it is")
    if student and _is_wide(starts[1]):
        raise ValueError(
            f"a student is narrow, and cannot start from {names[1]}; name another, such as `default`"
        )
    return starts, svm


def teaching_model(recipe: Recipe, start: Model | None, taught_by: Name | None) -> Model | None:
    """The teacher, if there is one and it can teach this run."""
    if taught_by is None:
        return None
    if recipe.steps == 0 or not (start or recipe.dense):
        raise ValueError("a teacher needs a dense network to teach, for more than 0 steps")
    teacher = load_model(taught_by)
    if not teacher.dense:
        raise ValueError(f"{taught_by} has no dense network to teach with; `default` has one")
    return teacher


def _is_new_class(start: Model | None, corpus: Corpus) -> bool:
    """A model that does not know its class's name may be of this one, unless this is people."""
    unnamed = start is None or (start.class_name == "object" and not corpus.is_of_people)
    return not unnamed and start is not None and start.class_name != corpus.class_name


def _is_wide(model: Model | None) -> bool:
    return bool(model and model.dense and nodes_of(model.dense.network) == WIDE_NODES)


def _with_dense_branch(
    corpus: Corpus,
    recipe: Recipe,
    cache: ImageCache,
    checkpoint: Checkpoint,
    starts: Sequence[Model | None],
    svm_from: Model | None,
    teacher: Model | None,
) -> list[Model]:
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
        designs = WIDE_NODES if recipe.wide or _is_wide(start) else NODES, NODES
        code = pulse_code(recipe.weight_pulses)
        learners = [
            Learner(
                nodes, each.dense.network if each and each.dense else None, _is_new_class(each, corpus), code
            )
            for nodes, each in zip(designs, starts, strict=False)
        ]
        networks = train_dense_networks(
            Mosaics(corpus.sources, cache.image),
            cache.progress,
            checkpoint,
            learners,
            lambda network: validation_ap(svm, network, layout, corpus, cache),
            steps=steps,
            seed=recipe.seed,
            teacher=teacher.dense.network if teacher and teacher.dense else None,
        )
    models = [fit_fusion(svm, network, layout, corpus, cache) for network in networks]
    for model, each in zip(models, starts, strict=True):
        model.training["svm"] = svm.training.get("svm", svm.training)
        model.training["steps"] = steps + (each.training.get("steps", 0) if each else 0)
    return models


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
        | {"window": (settings.window_width, settings.window_height), "wide": _is_wide(model)}
        | {"weight_pulses": recipe.weight_pulses or (model.dense and model.dense.network.pulse_ratio)}
    )
