"""An image file for each box."""

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from pvqcv.media._internal import write_image

from .._result import Result

_NAME = re.compile(r"(.*)_[0-9]{6,}_[0-9]+(?:_id[0-9]+)?\.jpg", re.DOTALL)


def write_crops(prefix: Path, result: Result, blur: bool) -> list[Path]:
    """Write PREFIX_FRAME_BOX.jpg, or PREFIX_FRAME_BOX_idID.jpg, for each box, and return the paths."""
    paths, image, ids = [], result._blurred() if blur else result.image, result.ids
    for number, (left, top, right, bottom) in enumerate(result.detections.xyxy.tolist()):
        crop = image[max(0, int(top)) : math.ceil(bottom), max(0, int(left)) : math.ceil(right)]
        person = f"_id{ids[number]}" if ids is not None and ids[number] >= 0 else ""
        if crop.size:
            prefix.parent.mkdir(parents=True, exist_ok=True)
            paths.append(prefix.with_name(f"{prefix.name}_{result.index:06}_{number}{person}.jpg"))
            write_image(paths[-1], crop)
    return paths


def files_at_risk(prefixes: Iterable[Path]) -> Iterator[Path]:
    """The files that exist, and that a crop could replace."""
    stems = {(prefix.parent, prefix.name.casefold()) for prefix in prefixes}
    for folder in {folder for folder, _ in stems}:
        for path in folder.iterdir() if folder.is_dir() else ():
            if (match := _NAME.fullmatch(path.name.casefold())) and (folder, match[1]) in stems:
                yield path
