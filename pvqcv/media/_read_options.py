"""The user's choices of how sources are read, as they travel from a command to the source that opens."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

TIMEOUT_SECONDS = 10.0
RECONNECT_SECONDS = 30.0

# Marks a field that cannot change a file's frames, so that --resume lets it differ between runs.
_SAME_FRAMES = {"same_frames": True}


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the command-line option of that name. They are pickled, to reach Dask's workers."""

    timeout: float = field(default=TIMEOUT_SECONDS, metadata=_SAME_FRAMES)
    reconnect: float = field(default=RECONNECT_SECONDS, metadata=_SAME_FRAMES)

    def __post_init__(self) -> None:
        if not 0 < self.timeout < math.inf:
            raise ValueError(f"timeout must be a finite number of seconds above 0; got {self.timeout}")
        if not self.reconnect >= 0:
            raise ValueError(f"reconnect must be 0 or more seconds; got {self.reconnect}")

    def frame_settings(self) -> dict[str, Any]:
        """The options that can change a file's frames, by flag.

        A default is None, which is also how a run reads that is older than the option.
        """
        return {
            f"--{option.name.replace('_', '-')}": None if value == option.default else value
            for option in fields(self)
            if option.metadata != _SAME_FRAMES
            for value in [getattr(self, option.name)]
        }
