"""`pvqcv count`."""

import time
from collections.abc import Iterator
from typing import Any

import click

from ._errors import usage_errors
from ._run_options import POLYGON, parse_shapes, with_run_options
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
@click.option("--start-time", metavar="DATETIME", help="When the recording began: 2026-05-01T08:30:00.")
@with_run_options
def count(names: tuple[str, ...], line: tuple[str, ...], zone: tuple[str, ...], **options: Any) -> None:
    """Count people: in all, across lines and in zones.

    SOURCE is a video, a folder of frames, a stream's URL, or a camera number such as 0. Ctrl-C ends a live
    count and gives its summary.

    Coordinates are pixels from the top left corner, or fractions of the frame, as in --line 0.5,0,0.5,1.
    --preview helps to find them. Across a line that is drawn downwards, "in" is from left to right. Across
    one drawn from left to right, it is upwards.
    """
    started = time.perf_counter()
    prepare_libraries()

    # Imported here, so that --help is quick and works where OpenCV does not load.
    from pvqcv.tracking._internal import Line

    from ._run import execute, parse_zones

    def announce(run: Any) -> None:
        if run.summary:
            text = "\n".join(_describe_all(run.summary, run.class_name)).encode(errors="replace").decode()
            click.echo(text, err="-" in (options["json"], options["events"]))

    with usage_errors():
        shapes = {"lines": parse_shapes(Line, "--line", line), "count_zones": parse_zones("--zone", zone)}
    execute(names, options | shapes | {"track": True, "count": True, "summarise": True}, started, announce)


def _describe_all(summary: dict[str, Any], class_name: str) -> Iterator[str]:
    for source in summary["sources"]:
        yield from _describe(source["source"], source, class_name)
    if len(summary["sources"]) > 1:
        yield from _describe("total", summary, class_name)


def _describe(name: str, summary: dict[str, Any], class_name: str) -> Iterator[str]:
    def counted(number: int) -> str:
        if class_name != "person":
            return f"{number} x {class_name}"
        return f"{number} {'person' if number == 1 else 'people'}"

    outage = (
        f", {summary['outage_seconds']:.1f} s of them without frames" if "outage_seconds" in summary else ""
    )
    yield f"{name}: {counted(summary['people'])} in {summary['seconds']:.1f} s{outage}"
    for number, line in enumerate(summary["lines"], start=1):
        yield f"  line {number}: {line['in']} in, {line['out']} out"
    for number, zone in enumerate(summary["zones"], start=1):
        yield (
            f"  zone {number}: {counted(zone['people'])}, at most {zone['max_occupancy']} at once; "
            f"mean stay {zone['mean_dwell']:.1f} s, longest {zone['max_dwell']:.1f} s"
        )
