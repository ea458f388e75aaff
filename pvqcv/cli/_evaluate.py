"""`pvqcv evaluate`."""

from pathlib import Path

import click

from pvqcv import training
from pvqcv.core._atomic import atomic_writer
from pvqcv.detection import Detector
from pvqcv.training._report import PLOT_SUFFIXES, as_json, plot_miss_rates

from ._errors import usage_errors


@click.command(context_settings={"show_default": True})
@click.argument("dataset", type=click.Path(exists=True, path_type=Path))
@click.option(
    "-m", "--model", "models", multiple=True, default=["default"], help="A name or file. Repeat to compare."
)
@click.option("--min-height", default=96.0, help="The smallest object to search for, in pixels.")
@click.option("--json", "json_path", metavar="FILE|-", help="Write the figures and curves.")
@click.option(
    "--plot", type=click.Path(dir_okay=False, path_type=Path), help="Draw the curves: .png, .svg or .pdf."
)
@click.option("--threads", type=click.IntRange(min=1), show_default="all cores")
def evaluate(
    dataset: Path,
    models: tuple[str, ...],
    min_height: float,
    json_path: str | None,
    plot: Path | None,
    threads: int | None,
) -> None:
    """Print miss rate and AP on DATASET, or on its Test folder if it has one."""
    if plot and plot.suffix.lower() not in PLOT_SUFFIXES:
        raise click.BadParameter(f"the name must end in {' or '.join(PLOT_SUFFIXES)}", param_hint="--plot")
    with usage_errors():
        detectors = {name: Detector(name, min_height, threads=threads) for name in models}
    results = {}
    for name, detector in detectors.items():
        result = results[name] = training.evaluate(dataset, detector, progress=True)
        click.echo(
            f"{name}: log-average miss rate {result.miss_rate:.1%}, AP {result.average_precision:.3f} "
            f"({result.images} images, {result.objects} objects)",
            err=json_path == "-",
        )
    if json_path == "-":
        click.echo(as_json(results), nl=False)
    elif json_path:
        with atomic_writer(json_path) as stream:
            stream.write(as_json(results).encode())
    if plot:
        plot_miss_rates(results, plot)
