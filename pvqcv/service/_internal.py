"""The door of `pvqcv.service`: all that its sibling packages may import. Not for users."""

try:
    from ._service import Service
    from .config._config import Config, file_of, start_file
except ModuleNotFoundError as error:
    raise ImportError(f"`serve` needs its extra: pip install 'pvqcv[serve]' ({error})") from error

__all__ = ["Config", "Service", "file_of", "start_file"]
