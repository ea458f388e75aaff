"""`pvqcv count`."""

from collections.abc import Iterator
from typing import Any

import click

from pvqcv.media._internal import ReadOptions
from pvqcv.pipeline._internal import CountOptions, PipelineOptions

from ._declared_options import with_options
from ._run import execute


@click.command()
@click.argument("names", metavar="SOURCE...", nargs=-1, required=True)
@with_options(PipelineOptions, CountOptions, ReadOptions, without=["within"])
def count(names: tuple[str, ...], **options: Any) -> None:
    """Count people: in all, across lines and in zones.

    SOURCE is a video, a folder of frames, a stream's URL, or a camera number such as 0. Ctrl-C ends a live
    count and gives its summary.

    Coordinates are pixels from the top left corner, or fractions of the frame, as in
    --line door=0.5,0,0.5,1. --preview helps to find them. Across a line that is drawn downwards, "in" is
    from left to right. Across one drawn from left to right, it is upwards.
    """

    def announce(run: Any) -> None:
        if run.summary:
            text = "\n".join(_describe_all(run.summary, run.class_name)).encode(errors="replace").decode()
            click.echo(text, err="-" in (options["json"], options["events"]))

    execute(names, CountOptions, options, announce)


def _describe_all(summary: dict[str, Any], class_name: str) -> Iterator[str]:
    for source in summary["sources"]:
        later = f" to {source['files'][-1]}" if "files" in source else ""
        yield from _describe(source["source"] + later, source, class_name)
    if len(summary["sources"]) > 1:
        yield from _describe("total", summary, class_name)


def _describe(name: str, summary: dict[str, Any], class_name: str) -> Iterator[str]:
    def counted(number: int) -> str:
        if class_name != "person":
            return f"{number} x {class_name}"
        return f"{number} {'person' if number == 1 else 'people'}"

    outage = (
        f", {summary['outage_seconds']:.1f} s of them missing or frozen"
        if "outage_seconds" in summary
        else ""
    )
    yield f"{name}: {counted(summary['people'])} in {summary['seconds']:.1f} s{outage}"
    for number, line in enumerate(summary["lines"], start=1):
        yield f"  line {line.get('name', number)}: {line['in']} in, {line['out']} out"
    for number, zone in enumerate(summary["zones"], start=1):
        yield (
            f"  zone {zone.get('name', number)}: {counted(zone['people'])}, "
            f"at most {zone['max_occupancy']} at once; "
            f"mean stay {zone['mean_dwell']:.1f} s, longest {zone['max_dwell']:.1f} s"
        )
