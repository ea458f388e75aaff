"""The chosen frames and their labels on disk: to resume from, and to export.

docs/reference/stored-files.md has the format.
"""

import itertools
import json
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pvqcv.core._internal import atomic_writer, damage_reported_as, read_json
from pvqcv.detection._internal import Boxes
from pvqcv.media._internal import read_image

from ..datasets._dataset import LabelledImage
from ..datasets._formats import logger
from ._footage import Candidate

FORMAT, VERSION = "pvqcv-adaptation", 1


class Workspace:
    """Reads what is there at once, so that another run's folder is refused before any work."""

    def __init__(self, folder: Path, run: dict[str, Any], footage: int | None) -> None:
        """`footage` is the sources' size, unless they are live. It tells whether kept labels are of them."""
        self._footage = footage
        self.folder, self._file = folder, folder / "adaptation.json"
        self._state: dict[str, Any] = {"format": FORMAT, "version": VERSION, "run": run, "frames": []}
        if not self._file.exists():
            return
        advice = f"choose another output, or delete {folder} to start afresh"
        with damage_reported_as(f"{self._file} is damaged; {advice}"):
            stored = read_json(self._file)
            is_readable = (stored["format"], stored["version"]) == (FORMAT, VERSION)
            changed = [key for key, value in run.items() if is_readable and stored["run"].get(key) != value]
            if (
                is_readable
                and "kept_of" in stored
                and (changed or footage is None or stored["kept_of"] != footage)
            ):
                return  # `start` sets them aside
            if is_readable:
                self._state = stored
                self.labelled()
        if not is_readable:
            raise ValueError(f"{self._file} is not one that this pvqcv reads; upgrade it, or {advice}")
        if changed:
            raise ValueError(f"the unfinished run in {folder} had other {' and '.join(changed)}; {advice}")

    @property
    def looks(self) -> list[str]:
        return list(self._state.get("looks", []))

    @property
    def class_name(self) -> str:
        return str(self._state["class"])

    def start(self, frames: Sequence[Candidate], looks: list[str], class_name: str) -> None:
        self.folder.mkdir(exist_ok=True)
        if self._file.exists():
            names = (self.folder / f"earlier-{number}" for number in itertools.count(1))
            (aside := next(each for each in names if not each.exists())).mkdir()
            for path in (*self.folder.glob("frame*.jpg"), self._file):
                path.rename(aside / path.name)
        for number, frame in enumerate(frames):
            self._path(number).write_bytes(frame.jpeg)
        places = [{"source": frame.source, "time": round(frame.time, 3)} for frame in frames]
        self._state |= {"frames": places, "looks": looks, "class": class_name}
        self._save()

    def __len__(self) -> int:
        return len(self._state["frames"])

    def unlabelled(self) -> list[tuple[int, Path]]:
        frames = enumerate(self._state["frames"])
        return [(number, self._path(number)) for number, frame in frames if "boxes" not in frame]

    def set_labels(self, number: int, boxes: Boxes, ignored: Boxes) -> None:
        self._state["frames"][number] |= {
            "boxes": boxes.round(2).tolist(),
            "ignored": ignored.round(2).tolist(),
        }
        self._save()

    def labelled(self) -> list[LabelledImage]:
        """In the order of the footage."""
        return [
            LabelledImage(
                self._path(number), *(np.array(frame[k], float).reshape(-1, 4) for k in ("boxes", "ignored"))
            )
            for number, frame in enumerate(self._state["frames"])
            if "boxes" in frame
        ]

    def export(self, folder: Path, is_held: Sequence[bool], teacher: str) -> None:
        """As COCO, with the held-out frames as the validation part."""
        info = {
            "description": f"Model-labelled by {teacher}, and not checked. Unsure boxes are marked iscrowd."
        }
        for part in ("train", "val"):
            images: list[dict[str, Any]] = []
            annotations: list[dict[str, Any]] = []
            (folder / part).mkdir(parents=True, exist_ok=True)
            for number, labels in enumerate(self.labelled()):
                if is_held[number] != (part == "val"):
                    continue
                shutil.copyfile(labels.path, folder / part / labels.path.name)
                height, width = read_image(labels.path).shape[:2]
                place = {key: self._state["frames"][number][key] for key in ("source", "time")}
                images.append(
                    {"id": number + 1, "file_name": labels.path.name, "width": width, "height": height}
                    | place
                )
                for is_crowd, boxes in enumerate((labels.boxes, labels.ignored)):
                    for left, top, right, bottom in boxes.tolist():
                        bbox = [left, top, round(right - left, 2), round(bottom - top, 2)]
                        ids = {"id": len(annotations) + 1, "image_id": number + 1, "category_id": 1}
                        annotations.append(
                            ids | {"bbox": bbox, "area": bbox[2] * bbox[3], "iscrowd": is_crowd}
                        )
            categories = [{"id": 1, "name": self.class_name}]
            content = {"info": info, "images": images, "annotations": annotations, "categories": categories}
            (folder / "annotations").mkdir(exist_ok=True)
            with atomic_writer(folder / "annotations" / f"instances_{part}.json") as stream:
                stream.write(json.dumps(content).encode())

    def keep(self) -> None:
        """After a run that wrote no model: for another try on the same footage, or to export."""
        self._state["kept_of"] = self._footage
        self._save()
        logger.info("the labelled frames are kept in %s; --labels FOLDER exports them", self.folder)

    def remove(self) -> None:
        self._file.unlink(missing_ok=True)
        for number in range(len(self)):
            self._path(number).unlink(missing_ok=True)
        with suppress(OSError):  # what else is in it is not ours
            self.folder.rmdir()

    def _path(self, number: int) -> Path:
        return self.folder / f"frame{number:04}.jpg"

    def _save(self) -> None:
        with atomic_writer(self._file) as stream:
            stream.write(json.dumps(self._state).encode())
