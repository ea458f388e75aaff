"""Text files, in whatever encoding an editor saved them."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# A label file has a word or two to judge by. With more candidates, one Western word in eight is misread.
_CODE_PAGES = ("cp1252", "gb18030")
_END_OF_FILE = "\x1a"  # as DOS marks it
_warned: set[tuple[Path, str, str]] = set()


def read_text(path: Path, code_pages: Sequence[str] = _CODE_PAGES) -> str:
    """The text, with "\\n" for line ends. Raises ValueError if the file holds none."""
    import chardet

    content = path.read_bytes()
    encoding = chardet.detect(
        content.rstrip(_END_OF_FILE.encode()),
        max_bytes=len(content) + 1,
        compat_names=False,
        include_encodings=[*_UNICODE, *code_pages],
        no_match_encoding=code_pages[0],
    )["encoding"]
    if encoding is None:
        raise ValueError(f"{path}: it is damaged, or not text")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        cause = f"the text is damaged or cut off, or must be saved as UTF-8 ({error.reason})"
        raise ValueError(f"{path}: {cause}") from None
    if encoding not in _UNICODE:
        _warn_of_guess(path, encoding, text)
    return re.sub(r"\r\n?", "\n", text).lstrip("\ufeff").rstrip(_END_OF_FILE)


def _warn_of_guess(path: Path, encoding: str, text: str) -> None:
    """A code page can only be guessed. One warning does for a folder of labels."""
    kind = path.absolute().parent, path.suffix, encoding
    if kind not in _warned and (word := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)):
        _warned.add(kind)
        logging.getLogger("pvqcv").warning(
            "%s is read as %s, which gives %r. If that is wrong, save it as UTF-8", path, encoding, word[0]
        )
