"""`pvqcv evaluate`."""

from pathlib import Path

import click

from pvqcv.core._internal import PLOT_SUFFIXES
from pvqcv.detection._internal import Detector
from pvqcv.training._internal import as_json, evaluate_images, min_height_for, open_dataset, plot_miss_rates

from ._dataset_options import dataset_options
from ._errors import usage_errors
from ._write import write_text


@click.command(context_settings={"show_default": True})
@click.option(
    "-m", "--model", "models", multiple=True, default=["default"], help="A name or file. Repeat to compare."
)
@click.option(
    "--min-height",
    type=click.FloatRange(min=1),
    show_default="the model's own; 96 on INRIA",
    help="The smallest object to search for, in pixels.",
)
@click.option("--part", metavar="NAME", show_default="test, or else val", help="The part to score.")
@click.option("--json", "json_path", metavar="FILE|-", help="Write the figures and curves.")
@click.option(
    "--plot", type=click.Path(dir_okay=False, path_type=Path), help="Draw the curves: .png, .svg or .pdf."
)
@dataset_options
def evaluate(
    dataset: Path,
    models: tuple[str, ...],
    min_height: float | None,
    part: str | None,
    json_path: str | None,
    plot: Path | None,
    classes: tuple[str, ...],
    format: str | None,
    threads: int | None,
) -> None:
    """Print miss rate and AP on DATASET, or on its test part if it has one."""
    if plot and plot.suffix.lower() not in PLOT_SUFFIXES:
        raise click.BadParameter(f"the name must end in {' or '.join(PLOT_SUFFIXES)}", param_hint="--plot")
    with usage_errors():
        for name in models:
            Detector(name, min_height)  # a wrong name should not wait for the data set
    results = {}
    with open_dataset(dataset, part or "test", classes, format, exact=bool(part)) as opened:
        min_height = min_height or min_height_for(opened)
        for name in models:
            detector = Detector(name, min_height, threads=threads)
            result = results[name] = evaluate_images(opened.images, detector, progress=True)
            click.echo(
                f"{name}: log-average miss rate {result.miss_rate:.1%}, AP {result.average_precision:.3f} "
                f"({result.images} images, {result.objects} objects); "
                f"at a score of 0, recall {result.recall:.1%}, precision {result.precision:.1%}",
                err=json_path == "-",
            )
    if json_path:
        write_text(json_path, as_json(results))
    if plot:
        plot_miss_rates(results, plot)
