"""What `compress`, `decompress` and `filter` share."""

from pathlib import Path

import click

from pvqcv.media._internal import IMAGE_OUTPUT_FORMATS

FILE = click.Path(dir_okay=False, path_type=Path)


def require_image_name(path: Path, hint: str) -> None:
    if path.suffix.lower() not in IMAGE_OUTPUT_FORMATS:
        raise click.BadParameter(f"the name must end in {', '.join(IMAGE_OUTPUT_FORMATS)}", param_hint=hint)
