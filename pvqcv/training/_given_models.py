"""The models that a training run builds on, and whether they go with its recipe."""

import os
from typing import NamedTuple

from pvqcv.detection._internal import Model, load_model

from ._recipe import Recipe
from .datasets._corpus import Corpus
from .dense._architecture import WIDE_NODES, nodes_of

Name = str | os.PathLike[str]


class GivenModels(NamedTuple):
    starts: list[Model | None]  # of the dense network, and of its student if there is one
    svm: Model | None
    teacher: Model | None


def given_models(
    recipe: Recipe,
    start_from: Name | None,
    svm_from: Name | None,
    student: Name | None,
    student_from: Name | None,
    taught_by: Name | None,
) -> GivenModels:
    """Raises ValueError unless the options go together."""
    if student is None and student_from is not None:
        raise ValueError("a model for the student to start from needs a file to write the student to")
    names = [start_from] if student is None else [start_from, student_from or start_from]
    *starts, svm, teacher = (
        None if name is None else load_model(name) for name in (*names, svm_from, taught_by)
    )
    for name, start in zip(names, starts, strict=True):
        if start and not start.dense:
            raise ValueError(f"{name} has no dense network to start from; `default` has one")
    if student and is_wide(starts[1]):
        raise ValueError(
            f"a student is narrow, and cannot start from {names[1]}; name another, such as `default`"
        )
    if teacher and not teacher.dense:
        raise ValueError(f"{taught_by} has no dense network to teach with; `default` has one")
    given = GivenModels(starts, svm, teacher)
    _check_recipe(recipe, given)
    return given


def _check_recipe(recipe: Recipe, given: GivenModels) -> None:
    start, *students = given.starts
    has_network, is_grown = start or recipe.dense, recipe.wide and not is_wide(start)
    if not has_network and (
        given.svm or recipe.steps is not None or recipe.wide or students or recipe.weight_pulses
    ):
        raise ValueError(
            "steps, a wide network, weight pulses, a student and another model's SVM "
            "are for training a dense network"
        )
    if recipe.steps == 0 and not start:
        raise ValueError("0 steps need a model to start from")
    if recipe.steps == 0 and (students or is_grown):
        raise ValueError("0 steps can neither widen a network nor teach a student")
    if recipe.steps == 0 and recipe.weight_pulses:
        raise ValueError("weight pulses need training, and 0 steps keep a network as it is")
    if given.teacher and (recipe.steps == 0 or not has_network):
        raise ValueError("a teacher needs a dense network to teach, for more than 0 steps")
    if recipe.polish and (recipe.steps == 0 or not start):
        raise ValueError("polishing needs a model to start from, and more than 0 steps")
    if recipe.polish and (is_grown or recipe.weight_pulses):
        raise ValueError("polishing is too gentle to widen a network, or to fit it to weight pulses")


def is_new_class(start: Model | None, corpus: Corpus) -> bool:
    """A model that does not know its class's name may be of this one, unless this is people."""
    unnamed = start is None or (start.class_name == "object" and not corpus.is_of_people)
    return not unnamed and start is not None and start.class_name != corpus.class_name


def is_wide(model: Model | None) -> bool:
    return bool(model and model.dense and nodes_of(model.dense.network) == WIDE_NODES)
