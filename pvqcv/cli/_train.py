"""`pvqcv train`."""

import re
from pathlib import Path
from typing import Any

import click

from pvqcv.detection._internal import FEATURES
from pvqcv.training import _internal as training

from ._dataset_options import dataset_options, weight_pulses_option
from ._errors import usage_errors

_DEFAULTS = training.Recipe()


def _window(_context: click.Context, _parameter: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (size := re.fullmatch(r"(\d+)[xX](\d+)", text)):
        raise click.BadParameter(f"expected WIDTHxHEIGHT, such as 64x128; got {text!r}")
    return int(size[1]), int(size[2])


@click.command(context_settings={"show_default": True})
@click.option(
    "-o", "--output", required=True, type=click.Path(dir_okay=False), help="The model file to write."
)
@click.option(
    "--window", callback=_window, metavar="WxH", show_default="by the objects' shape", help="In pixels."
)
@click.option(
    "--features", type=click.Choice(FEATURES), default=_DEFAULTS.features, help="l2hys is the control."
)
@click.option(
    "-k", "--pulses", "k", type=int, show_default="48, or 20 with a network", help="Pulses per block."
)
@click.option(
    "--scales-per-octave",
    type=int,
    show_default="16, or 8 with a network",
    help="Pyramid levels per doubling.",
)
@click.option("-C", "--svm-c", "c", default=_DEFAULTS.c, help="The SVM's C; lower is smoother.")
@click.option("--rounds", default=_DEFAULTS.rounds, help="Rounds of hard-negative mining.")
@click.option(
    "--network",
    type=click.Choice(list(training.ARCHITECTURES)),
    help="Add a crop network after the SVM; needs pvqcv[network].",
)
@click.option("--epochs", default=_DEFAULTS.epochs, help="The length of the crop network's training.")
@click.option(
    "--proposal-threshold",
    "screen",
    default=_DEFAULTS.screen,
    help="The SVM score that a window needs to reach the network.",
)
@click.option(
    "--dense",
    type=click.Choice(list(training.LAYOUTS)),
    help="Add a dense network, for any pose, on this bundled model's levels; needs pvqcv[network].",
)
@click.option("--steps", type=int, show_default="by the number of images", help="Of the dense network.")
@click.option("--start-from", metavar="NAME|FILE", help="Train this model's dense network further.")
@click.option("--wide", is_flag=True, help="A dense network with more channels: slower, and more accurate.")
@click.option("--polish", is_flag=True, help="Finish --start-from's network gently, on plainer pictures.")
@weight_pulses_option
@click.option(
    "--student",
    type=click.Path(dir_okay=False),
    help="Also write this model, whose narrow network the first one teaches.",
)
@click.option(
    "--student-from", metavar="NAME|FILE", help="What the student starts from, if not --start-from."
)
@click.option(
    "--taught-by", metavar="NAME|FILE", help="Also learn to answer as this model's dense network does."
)
@click.option("--svm-from", metavar="NAME|FILE", help="Take this model's SVM and crop network as they are.")
@click.option(
    "--also",
    multiple=True,
    metavar="DATASET",
    type=click.Path(exists=True, path_type=Path),
    help="Learn from this data set too. Repeat for several.",
)
@click.option("--validation", default=_DEFAULTS.validation, help="The fraction held out to calibrate scores.")
@click.option("--seed", default=_DEFAULTS.seed, help="The same seed and data give the same model.")
@dataset_options
def train(
    dataset: Path,
    output: str,
    classes: tuple[str, ...],
    format: str | None,
    threads: int | None,
    also: tuple[Path, ...],
    start_from: str | None,
    svm_from: str | None,
    student: str | None,
    student_from: str | None,
    taught_by: str | None,
    **options: Any,
) -> None:
    """Train a detector on DATASET, or on its training part if it has one.

    DATASET is a folder or archive with PASCAL 1.00, VOC, COCO or YOLO labels, or a .json or .yaml file.
    The training of a dense network is saved as it goes: run the same command again to resume it.
    """
    with usage_errors():
        recipe = training.Recipe(**options)
        training.given_models(recipe, start_from, svm_from, student, student_from, taught_by)
    miss_rate = training.train(
        dataset,
        output,
        recipe,
        classes=classes,
        format=format,
        also=also,
        start_from=start_from,
        svm_from=svm_from,
        student=student,
        student_from=student_from,
        taught_by=taught_by,
        threads=threads,
        progress=True,
    )
    click.echo(f"{output}: log-average miss rate {miss_rate:.1%} on the validation part")
