"""The `pvqcv` command."""

import importlib
import sys
from typing import Any

import click

from pvqcv import __version__

from ._errors import hiding_secrets, plain_errors
from ._guard import guarded
from ._startup import prepare_libraries

# The command NAME is the function NAME in _NAME.py, which is imported only when it is asked for.
_COMMANDS = [
    "adapt",
    "compress",
    "count",
    "decompress",
    "detect",
    "evaluate",
    "filter",
    "hardware",
    "index",
    "info",
    "match",
    "search",
    "serve",
    "train",
]


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        if cmd_name in ("count", "detect"):
            prepare_libraries()
        with plain_errors():
            return guarded(getattr(importlib.import_module(f"._{cmd_name}", __name__), cmd_name))

    def invoke(self, ctx: click.Context) -> Any:
        with hiding_secrets([*ctx.args, *sys.argv[1:2]]), plain_errors():
            return super().invoke(ctx)


@click.group("pvqcv", cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="pvqcv %(version)s")
def main() -> None:
    """Machine vision on Pyramid Vector Quantized data.

    Exit status: 0 done, 1 some input failed, 2 wrong usage.
    """
