"""Text files, in whatever encoding an editor saved them."""

import codecs
import re
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, which it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")


def read_text(path: Path) -> str:
    return re.sub(r"\r\n?", "\n", _decode(path.read_bytes(), path)).lstrip("\ufeff").rstrip("\x1a")


def _decode(content: bytes, path: Path) -> str:
    wide = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not wide and 0 in content[:2]:  # every format starts with an ASCII character
        wide = "utf-16-le" if content[0] else "utf-16-be"
    if wide:
        try:
            return content.decode(wide)
        except UnicodeDecodeError as error:
            raise ValueError(f"{path}: the text is damaged or cut off ({error.reason})") from None
    declared = _DECLARED.match(content)
    for encoding in ("utf-8", declared[1].decode() if declared else "cp1252"):
        try:
            return content.decode(encoding)
        except (UnicodeDecodeError, LookupError):
            continue
    return content.decode("latin-1")
