"""`pvqcv adapt`."""

from pathlib import Path
from typing import Any

import click

from pvqcv.media._internal import ReadOptions
from pvqcv.training import _internal as training

from ._dataset_options import echoed_log, weight_pulses_option
from ._declared_options import with_options
from ._errors import usage_errors

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command(context_settings={"show_default": True})
@click.argument("names", metavar="SOURCE...", nargs=-1, required=True)
@click.option("-o", "--output", required=True, type=_FILE, help="The model file to write.")
@click.option(
    "--teacher",
    metavar="NAME|FOLDER",
    default=training.DEFAULT_TEACHER,
    help="A Hugging Face object detector, or a pvqcv model, which needs no download.",
)
@click.option(
    "--class", "class_name", metavar="NAME", show_default="person", help="Any that the teacher knows."
)
@click.option(
    "--start-from", metavar="NAME|FILE", default="default", help="The model to train further, and to beat."
)
@click.option("--minutes", default=training.MINUTES, help="How long a live source is watched.")
@click.option("--frames", default=training.FRAMES, help="How many frames to label.")
@click.option("--steps", default=training.STEPS, help="Of training.")
@weight_pulses_option
@click.option(
    "--labels",
    metavar="FOLDER",
    type=click.Path(path_type=Path),
    help="Export the frames and boxes, as COCO.",
)
@click.option(
    "--picture", type=_FILE, show_default="MODEL-comparison.jpg", help="Held-out frames, before and after."
)
@click.option("--threads", metavar="N", type=click.IntRange(min=1), show_default="all cores")
@with_options(ReadOptions)
def adapt(**options: Any) -> None:
    """Learn one fixed camera from its own footage, with no labelling.

    SOURCE is anything that `pvqcv detect` reads. A large detector labels some frames, and a small model
    learns from those. It then finds more people on that camera, sooner, and fewer on any other.

    The default teacher needs pvqcv[adapt], and is downloaded once (167 MB). No picture leaves this machine.
    After Ctrl-C, the same command resumes.
    """
    with echoed_log():
        with usage_errors():
            reading = ReadOptions(**ReadOptions.take(options))
            adapting = training.Adapting(
                training.AdaptOptions(progress=True, read_options=reading, **options)
            )
        try:
            result = adapting.run()
        except KeyboardInterrupt:
            click.echo("Stopped. The same command goes on from here.", err=True)
            raise click.exceptions.Exit(130) from None
    click.echo(
        f"Agreement with the teacher, not accuracy, on {result.frames} held-out frames "
        f"with {result.objects} model-labelled boxes:"
    )
    click.echo(f"{'':8}{'AP':>6}{'F1':>6}{'error of the count':>20}")
    for title, (ap, f1, count_error) in (("before", result.before), ("after", result.after)):
        click.echo(f"{title:8}{100 * ap:6.1f}{100 * f1:6.1f}{count_error:20.0%}")
    if not result.is_better:
        raise click.ClickException(
            f"the new model is no better than {options['start_from']}, so it was not written. "
            "Longer footage, with more people and other times of day, may help"
        )
    click.echo(f"Wrote {options['output']}, for this camera only, and {adapting.picture}")
