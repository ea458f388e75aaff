"""Which recording each name in a file of events stands for.

One recording can be spelled in many ways, and one relative name can mean another recording from each
folder. So a hidden file beside the events maps each name to its real path, from there, so
that it still holds when both are moved together.
"""

import json
import os
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

from pvqcv.core._internal import atomic_writer


class SourceNames:
    def __init__(self, events: Path | None) -> None:
        self._file = events and events.with_name(f".{events.name}.sources")
        self._folder = os.path.realpath(events.parent if events else ".")
        self._paths = self._load() if events and events.exists() and events.stat().st_size else {}
        self.given: dict[str, str] = {}  # the names of this run's recordings in the events

    def of(self, name: str) -> str:
        """The name itself or, if that is another recording's, the real path."""
        path = os.path.realpath(name)
        return name if self._paths.get(name, path) == path else path

    def claim(
        self, names: Collection[str], present: Collection[str], written: Callable[[str], str]
    ) -> set[str]:
        """Note these recordings. Gives those of the `present` names that stand for any of them."""
        stored = self._load()
        self._paths = {name: path for name, path in stored.items() if written(name) in present}
        self.given = {name: self.of(name) for name in names}
        paths = {self.given[name]: os.path.realpath(name) for name in names}
        if self._file and paths:
            with suppress(OSError), atomic_writer(self._file) as stream:  # the folder may be read-only
                stream.write(
                    json.dumps(
                        {name: self._relative(path) for name, path in (stored | paths).items()}
                    ).encode()
                )
        redone, known = set(paths.values()), {written(name): path for name, path in self._paths.items()}
        return {
            name
            for name in present
            if "\0" not in name and (known.get(name) or os.path.realpath(name)) in redone
        }

    def _relative(self, path: str) -> str:
        is_on_same_drive = Path(path).drive == Path(self._folder).drive
        return os.path.relpath(path, self._folder) if is_on_same_drive else path

    def _load(self) -> dict[str, str]:
        with suppress(OSError, ValueError, TypeError, AttributeError, RecursionError):
            stored = json.loads(self._file.read_bytes()) if self._file else {}
            return {name: os.path.normpath(Path(self._folder, path)) for name, path in stored.items()}
        return {}
