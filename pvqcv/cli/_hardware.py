"""`pvqcv hardware`."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from operator import add
from pathlib import Path
from typing import Any

import click

from pvqcv.core._internal import PLOT_SUFFIXES
from pvqcv.hardware import _internal as library

from ._errors import usage_errors
from ._write import write_json, write_text

_TASKS: dict[str, Callable[..., library.Estimate]] = {
    "detector": library.estimate,
    "convolution": library.estimate_convolution,
    "matching": library.estimate_matching,
}
_FILE = click.Path(dir_okay=False, path_type=Path)
_device_files = click.option(
    "--devices", "device_files", type=_FILE, multiple=True, help="A TOML file of further devices."
)
_json = click.option("--json", "json_path", metavar="FILE|-", help="Write the figures as JSON.")


@click.group()
def hardware() -> None:
    """Estimate, write and route FPGA designs."""


def _report(table: str, figures: dict[str, Any], json_path: str | None) -> None:
    if json_path != "-":
        click.echo(table)
    if json_path:
        write_json(json_path, figures)


def _arguments(task: str, options: dict[str, Any]) -> dict[str, Any]:
    """The options that were given, if they are those that the task takes."""
    given = {name: value for name, value in options.items() if value not in (None, ())}
    parameters = inspect.signature(_TASKS[task]).parameters
    for option in click.get_current_context().command.params:
        name = str(option.name)
        if name in given and name not in parameters:
            raise click.UsageError(f"{option.opts[-1]} does not apply to --task {task}")
        if name not in given and name in parameters and parameters[name].default is inspect.Parameter.empty:
            raise click.UsageError(f"--task {task} needs {option.opts[-1]}")
    return given


@hardware.command()
@click.option("--task", type=click.Choice(list(_TASKS)), default="detector", show_default=True)
@click.option("--width", type=int, help="Of a frame, in pixels.")
@click.option("--height", type=int)
@click.option("--fps", type=float, required=True, help="The frame rate to meet.")
@click.option("--device", default="ecp5-25", show_default=True, help="See `pvqcv hardware devices`.")
@_device_files
@click.option("--clock", "clock_mhz", type=float, metavar="MHZ", show_default="as routed")
@click.option(
    "--bandwidth", "bandwidth_mb_s", type=float, metavar="MB/S", help="What the external memory sustains."
)
@click.option("--k", type=int, help="Pulses in a vector.", show_default="the model's; 10; 32")
@click.option("-m", "--model", help="Detector: a name or file.", show_default=library.DEFAULT_MODEL)
@click.option("--min-height", type=float, help="Detector: the smallest person, in pixels.")
@click.option("--max-height", type=float, help="Detector: the tallest person.")
@click.option("--scale", "scales", type=float, multiple=True, help="Detector: a level's size. Repeat it.")
@click.option("--classifiers", type=int, help="Detector: SVMs that share the features.", show_default="1")
@click.option("--architecture", type=click.Choice(library.ARCHITECTURES), help="Detector: the scorer.")
@click.option("--svm-only", is_flag=True, default=None, help="Detector: leave the model's dense network out.")
@click.option("--kernels", type=int, help="Convolution: 8x8 kernels.", show_default="16")
@click.option("--stride", type=int, help="Convolution: pixels between outputs.", show_default="4")
@click.option("--queries", type=int, help="Matching: descriptors in a frame.")
@click.option("--database", type=int, help="Matching: stored descriptors.")
@click.option("--n", type=int, help="Matching: a descriptor's dimensions.", show_default="64")
@_json
@click.option("--plot", type=_FILE, help="Draw a sweep: .png, .svg or .pdf.")
@click.option(
    "--over", type=click.Choice(list(library.SWEEPS)), help="What the plot sweeps.", show_default="k"
)
def estimate(
    task: str,
    device: str,
    device_files: tuple[Path, ...],
    json_path: str | None,
    plot: Path | None,
    over: str | None,
    **options: Any,
) -> None:
    """Say if a job meets its frame rate on a device, with PVQ and without. A "no" also exits with 0."""
    if plot and plot.suffix.lower() not in PLOT_SUFFIXES:
        raise click.UsageError(f"--plot must end in {' or '.join(PLOT_SUFFIXES)}")
    if over and not plot:
        raise click.UsageError("--over needs --plot")
    if (task, over) == ("matching", "resolution"):
        raise click.UsageError("--task matching has no resolution")
    with usage_errors():
        chip = library.find_device(device, *device_files)
        estimate_with = partial(_TASKS[task], device=chip, **_arguments(task, options))
        result = estimate_with()
    _report(str(result), result.as_dict(), json_path)
    if plot:
        library.plot(library.sweep(estimate_with, over or "k"), over or "k", plot)


@hardware.command()
@_device_files
def devices(device_files: tuple[Path, ...]) -> None:
    """List the devices that `estimate` knows."""
    with usage_errors():
        click.echo(library.device_table(library.devices(*device_files)))


def _design_options(command: Callable[..., None]) -> Callable[..., None]:
    options = [
        click.argument("design", type=click.Choice(library.DESIGNS), default="detector"),
        click.option(
            "-m", "--model", default=library.DEFAULT_MODEL, show_default=True, help="Gives the weights and K."
        ),
        click.option("--k", type=int, help="Pulses in a vector."),
        click.option("--n", type=int, help="Dimensions of a vector."),
        click.option(
            "--width",
            type=int,
            help="Of a frame, or the detector's widest level.",
            show_default="1920; convolution, dense and network 640",
        ),
        click.option(
            "--height", type=int, help="Of a frame.", show_default="1080; convolution, dense and network 480"
        ),
        click.option("--min-height", type=float, help="Multiscale: the smallest person, in pixels."),
        click.option("--max-height", type=float, help="Multiscale: the tallest person."),
        click.option("--pipelines", type=int, help="Multiscale: frames searched at once.", show_default="1"),
        click.option(
            "--groups", type=int, help="Groups of adders in a detector's scorer.", show_default="enough"
        ),
        click.option("--kernels", type=int, help="Convolution: 8x8 kernels.", show_default="16"),
        click.option("--stride", type=int, help="Convolution: pixels between outputs.", show_default="4"),
        click.option("--database", type=int, help="Matching: stored descriptors.", show_default="2000"),
        click.option(
            "--bands", type=int, help="Dense, network: rows of lanes.", show_default="one for 64 pixels"
        ),
    ]
    return reduce(lambda decorated, option: option(decorated), reversed(options), command)


@hardware.command()
@_design_options
@click.option("-o", "--output", default="-", metavar="FILE|-", show_default=True)
def verilog(design: str, model: str, output: str, **sizes: Any) -> None:
    """Write a design's Verilog."""
    with usage_errors():
        text = library.verilog(design, model, **sizes)
    write_text(output, text)


@hardware.command()
@_design_options
@click.option("--device", type=click.Choice(list(library.ROUTABLE)), default="ecp5-25", show_default=True)
@click.option(
    "--dsp/--no-dsp", default=True, help="Allow multiplier blocks, or build multipliers from logic."
)
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=1, show_default=True, help="The placer's.")
@click.option(
    "--keep", type=click.Path(file_okay=False, path_type=Path), help="A folder for the tools' files."
)
@_json
def synth(
    design: str,
    model: str,
    device: str,
    dsp: bool,
    seed: int,
    keep: Path | None,
    json_path: str | None,
    **sizes: Any,
) -> None:
    """Place and route a design on an ECP5, and compare the result with the model. It takes minutes."""
    with usage_errors():
        loaded = library.pvq_model(model, None)
        circuit = replace(library.describe(design, loaded, **sizes), dsp=dsp)
        library.check_fit(circuit, library.find_device(device))
    click.echo(f"Routing {design} on {device}...", err=True)
    run = library.route(circuit, library.contents(circuit, loaded), device, seed=seed, folder=keep)
    predicted = reduce(add, library.predicted(circuit, library.find_device(device)).values())
    _report(library.routed_table(run, predicted), run, json_path)
