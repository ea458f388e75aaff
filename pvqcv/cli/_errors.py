"""One-line messages and exit statuses for the errors that users can cause."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from pvqcv.core._internal import opencv_advice


class _Refusal(click.ClickException):
    exit_code = 2  # like click.UsageError, but without its three lines of usage text


def describe(error: Exception) -> str:
    """The error as one line, without Python's errno prefix."""
    message = str(error) or type(error).__name__
    if isinstance(error, OSError) and error.strerror:
        message = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    elif isinstance(error, MemoryError):
        message = f"out of memory: {error}".removesuffix(": ")
    return " ".join(message.splitlines())


@contextmanager
def plain_errors() -> Iterator[None]:
    """Report bad input, a failed file operation, a missing package or a lack of memory with exit status 1."""
    try:
        with opencv_advice():
            yield
    except BrokenPipeError:
        raise  # click exits quietly, as `pvqcv ... | head` expects
    except (ValueError, OSError, ImportError, MemoryError) as error:
        raise click.ClickException(describe(error)) from error


@contextmanager
def usage_errors() -> Iterator[None]:
    """Report an option that the library refuses as wrong usage, with exit status 2."""
    try:
        yield
    except (ValueError, OSError) as error:
        raise _Refusal(describe(error)) from error


@contextmanager
def hiding_secrets(words: list[str]) -> Iterator[None]:
    """An error quotes a URL that was given where a file or a number belongs."""
    try:
        yield
    except click.ClickException as error:
        from pvqcv.media._internal import is_url, without_secrets

        for url in filter(is_url, (each.partition("=")[2] if each[:2] == "--" else each for each in words)):
            for quoted in (url, str(Path(url)), repr(url)[1:-1]):
                error.message = error.message.replace(quoted, without_secrets(url))  # type: ignore[misc]
        raise
