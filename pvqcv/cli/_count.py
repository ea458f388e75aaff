"""`pvqcv count`."""

import time
from collections.abc import Iterator
from typing import Any

import click

from ._errors import usage_errors
from ._run_options import POLYGON, RunOptions, parse_shapes, with_run_options
from ._startup import prepare_libraries


@click.command()
@click.option("--line", metavar="X1,Y1,X2,Y2", multiple=True, help="Count crossings of this line.")
@click.option("--zone", metavar=POLYGON, multiple=True, help="Count the people in this polygon.")
@click.option(
    "--anchor",
    type=click.Choice(["centre", "feet"]),
    default="centre",
    show_default=True,
    help="The point of a box that is counted.",
)
@click.option("--json", metavar="FILE|-", help="Write the summary as JSON.")
@click.option("--events", metavar="FILE|-", help="Write events as they happen: JSON Lines, or FILE.csv.")
@click.option("--plot", metavar="FILE", help="Plot the counts over time, as .png, .svg or .pdf.")
@with_run_options
def count(
    options: RunOptions, line: tuple[str, ...], zone: tuple[str, ...], anchor: str, **files: Any
) -> None:
    """Count people: in all, across lines and in zones.

    SOURCE is a video, a folder of frames, a stream's URL, or a camera number such as 0. Ctrl-C ends a live
    count and gives its summary.

    Coordinates are pixels from the top left corner, and --preview helps to find them. Across a line that is
    drawn downwards, "in" is from left to right. Across one drawn from left to right, it is upwards.
    """
    start_time = time.perf_counter()
    prepare_libraries()

    # Imported here, so that --help is quick and works where OpenCV does not load.
    from pvqcv.pipeline._internal import CountFiles, Counting, CountReports
    from pvqcv.tracking._internal import Line

    from ._run import Run, parse_zones

    to = CountFiles(**files)

    def announce(summary: dict[str, Any]) -> None:
        text = "\n".join(_describe_all(summary)).encode(errors="replace").decode()
        click.echo(text, err="-" in (to.json, to.events))

    with usage_errors():
        counting = Counting(parse_shapes(Line, "--line", line), parse_zones("--zone", zone), anchor)
        run = Run(
            options,
            lambda _sources, sequences: CountReports(sequences, to, counting, announce),
            track=True,
            counting=counting,
        )
    run.execute(start_time)


def _describe_all(summary: dict[str, Any]) -> Iterator[str]:
    for source in summary["sources"]:
        yield from _describe(source["source"], source)
    if len(summary["sources"]) > 1:
        yield from _describe("total", summary)


def _describe(name: str, summary: dict[str, Any]) -> Iterator[str]:
    yield f"{name}: {_people(summary['people'])} in {summary['seconds']:.1f} s"
    for number, line in enumerate(summary["lines"], start=1):
        yield f"  line {number}: {line['in']} in, {line['out']} out"
    for number, zone in enumerate(summary["zones"], start=1):
        yield (
            f"  zone {number}: {_people(zone['people'])}, at most {zone['max_occupancy']} at once; "
            f"mean stay {zone['mean_dwell']:.1f} s, longest {zone['max_dwell']:.1f} s"
        )


def _people(number: int) -> str:
    return f"{number} {'person' if number == 1 else 'people'}"
