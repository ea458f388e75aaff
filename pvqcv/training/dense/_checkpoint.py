"""The folder in which a long training run is saved as it goes.

docs/reference/stored-files.md has its format.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pvqcv.core._internal import atomic_writer, damage_reported_as, read_npz
from pvqcv.detection._internal import Model, load_model, save_model

FORMAT, VERSION = "pvqcv-checkpoint", 2
_MAX_BYTES = 256 << 20

State = dict[str, np.ndarray]


class Checkpoint:
    """Reads what is there at once, so that a checkpoint of another run is refused before any work."""

    def __init__(self, folder: Path, run: str, *, is_disposable: bool = False) -> None:
        """A disposable one of another run is started afresh instead."""
        self._is_disposable = is_disposable
        self._folder, self._state_file, self._svm_file = folder, folder / "state.npz", folder / "svm.npz"
        self._run = run
        self.step, self.state = 0, State()
        if self._state_file.exists():
            self._load()
        else:
            folder.mkdir(exist_ok=True)
            self._svm_file.unlink(missing_ok=True)  # nothing says which run it is of

    def _load(self) -> None:
        advice = f"delete {self._folder} to start afresh"
        with (
            open(self._state_file, "rb") as stream,
            damage_reported_as(f"the checkpoint is damaged; {advice}"),
        ):
            header, self.state = read_npz(stream, max_bytes=_MAX_BYTES)
            readable = header["format"] == FORMAT and header["version"] in range(1, VERSION + 1)
            run, self.step = (header["run"], int(header["step"])) if readable else (None, 0)
        if not readable:
            raise ValueError(
                f"{self._state_file} is not a checkpoint that this pvqcv reads; upgrade it, or {advice}"
            )
        if run != self._run and self._is_disposable:
            self.step, self.state = 0, State()
        elif run != self._run:
            raise ValueError(
                f"the checkpoint is of other data or another recipe; choose another output, or {advice}"
            )

    def save(self, step: int, state: State) -> None:
        header = json.dumps({"format": FORMAT, "version": VERSION, "run": self._run, "step": step})
        arrays: dict[str, Any] = state | {"header": np.frombuffer(header.encode(), np.uint8)}
        with atomic_writer(self._state_file) as stream:
            np.savez(stream, **arrays)

    def load_svm(self) -> Model | None:
        return load_model(self._svm_file) if self._svm_file.exists() else None

    def save_svm(self, model: Model) -> None:
        self.save(self.step, self.state)
        save_model(model, self._svm_file)

    def remove(self) -> None:
        self._svm_file.unlink(missing_ok=True)
        self._state_file.unlink(missing_ok=True)
        with suppress(OSError):  # what else is in it is not ours
            self._folder.rmdir()
