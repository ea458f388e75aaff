"""`pvqcv info`."""

import platform

import click

import pvqcv
from pvqcv.core._internal import isa_name, isa_number, slow_isa_warning, supported_isas, thread_count


@click.command()
def info() -> None:
    """Show versions, the instruction set and the bundled models."""
    import av
    import cv2
    import numpy
    import PIL

    from pvqcv.detection._internal import bundled_models, uses_dot_products

    facts = {
        "pvqcv": pvqcv.__version__,
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        "NumPy": numpy.__version__,
        "OpenCV": cv2.__version__,
        "Pillow": PIL.__version__,
        "PyAV": av.__version__,
        "SIMD": f"{isa_name()} (this CPU runs {', '.join(supported_isas())})",
        "int8 dot": "yes" if uses_dot_products(isa_number()) else "no",
        "threads": thread_count(None),
        "models": ", ".join(bundled_models()),
    }
    for name, value in facts.items():
        click.echo(f"{name:8} {value}")
    if warning := slow_isa_warning():
        click.echo(f"Warning: {warning}", err=True)
