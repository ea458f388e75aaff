"""Unpacking a data set's tar or zip file."""

import bz2
import gzip
import lzma
import os
import posixpath
import shutil
import stat
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from ._records import Notes
from ._tree import components, is_absolute

_SUFFIXES = (".tar", ".tgz", ".tbz", ".tbz2", ".txz", ".gz", ".bz2", ".xz", ".zip")
_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    UnicodeError,
    struct.error,
)
_ZIP_UTF8_FLAG = 0x800
_ZIP_UNICODE_PATH = 0x7075
_MAX_LINK_DEPTH = 8

# A name, and either its content or the name that it links to, from the archive's top.
Member = tuple[str, IO[bytes] | str]


def is_archive(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in _SUFFIXES


def unpack(archive: Path, folder: Path, notes: Notes) -> None:
    """Write only into `folder`, with every checksum checked and without the archive's file modes."""
    links = {}
    try:
        for name, content in (
            _zip_members(archive) if archive.suffix.lower() == ".zip" else _tar_members(archive)
        ):
            if not (target := _inside(folder, name)):
                raise ValueError(f"{archive}: {name!r} points outside the archive")
            target.parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, str):
                links[target] = None if is_absolute(content) else _inside(folder, posixpath.normpath(content))
            else:
                with content, open(target, "wb") as copy:
                    shutil.copyfileobj(content, copy)
    except (*_DAMAGE, OSError) as error:
        if isinstance(error, OSError) and error.errno is not None:  # gzip and bz2 report damage without one
            raise
        raise ValueError(f"{archive}: the archive is damaged or incomplete: {error}") from None
    except RuntimeError as error:  # a password, or an unknown compression
        raise ValueError(f"{archive}: the archive cannot be unpacked: {error}") from None
    _make_links(links, notes)


def _inside(folder: Path, name: str) -> Path | None:
    names = components(name)
    if not names or ".." in names or (os.name == "nt" and ":" in name):
        return None
    return folder.joinpath(*names)


def _make_links(links: dict[Path, Path | None], notes: Notes) -> None:
    """Come after every file, so that none is written through a link. A link may lead to another."""
    for _ in range(_MAX_LINK_DEPTH):
        for path, target in list(links.items()):
            if target and target.exists() and not os.path.lexists(path):
                if target.is_dir():
                    path.symlink_to(target, target_is_directory=True)
                else:
                    shutil.copyfile(target, path)
                del links[path]
    for path in links:
        notes.leave_out("links to files that are not in the archive", path)


def _link_target(name: str, target: str) -> str:
    return posixpath.join(posixpath.dirname(name), target)


def _tar_members(archive: Path) -> Iterator[Member]:
    with open(archive, "rb") as raw:
        start = raw.peek(8)
        opener = next((each for magic, each in _COMPRESSIONS.items() if start.startswith(magic)), None)
        with opener(raw) if opener else raw as stream, tarfile.open(fileobj=stream, mode="r:") as tarred:
            for member in tarred:
                if member.islnk():
                    yield member.name, member.linkname
                elif member.issym():
                    yield member.name, _link_target(member.name, member.linkname)
                elif member.isfile() and (content := tarred.extractfile(member)):
                    yield member.name, content
            # tarfile takes a bad or missing header for the end, and stops short of the stream's checksum.
            stream.seek(tarred.offset)
            if stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise tarfile.ReadError("a header is garbled or missing")
            while stream.read(1 << 20):
                pass


def _zip_members(archive: Path) -> Iterator[Member]:
    with zipfile.ZipFile(archive) as zipped:
        for entry in zipped.infolist():
            name = _zip_name(entry)
            if stat.S_ISLNK(entry.external_attr >> 16):
                yield name, _link_target(name, os.fsdecode(zipped.read(entry)))
            elif not name.endswith(("/", "\\")):
                yield name, zipped.open(entry)


def _zip_name(entry: zipfile.ZipInfo) -> str:
    """Many archivers write UTF-8 without setting its flag, or put it in an extra field."""
    if entry.flag_bits & _ZIP_UTF8_FLAG:
        return entry.filename
    extra = entry.extra
    with suppress(UnicodeError):
        while len(extra) >= 4:
            kind, size = struct.unpack_from("<HH", extra)
            if kind == _ZIP_UNICODE_PATH and size > 5:
                return extra[9 : 4 + size].decode()  # after a version byte and the old name's checksum
            extra = extra[4 + size :]
        return entry.filename.encode("cp437").decode()
    return entry.filename
