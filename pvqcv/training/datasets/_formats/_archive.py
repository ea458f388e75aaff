"""Unpacking a data set's tar or zip file."""

import lzma
import os
import stat
import struct
import sys
import tarfile
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from ._records import Notes

if sys.hexversion < 0x030B04F0:  # Debian 12's Python 3.11.2 has no filters
    from backports import tarfile  # type: ignore[no-redef]

_SUFFIXES = (".tar", ".tgz", ".tbz", ".tbz2", ".txz", ".gz", ".bz2", ".xz", ".zip")
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    KeyError,  # a hard link to nothing
    UnicodeError,
    OSError,
)
_ZIP_UTF8_FLAG = 0x800
_ZIP_UNICODE_PATH = 0x7075


def is_archive(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in _SUFFIXES


def unpack(archive: Path, folder: Path, notes: Notes) -> None:
    """Write only into `folder`, with every checksum checked."""
    try:
        links = (_unzip if archive.suffix.lower() == ".zip" else _untar)(archive, folder)
    except tarfile.FilterError as error:
        raise ValueError(f"{archive}: {error.tarinfo.name!r} points outside the archive") from None
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno is not None:  # gzip and bz2 report damage without one
            raise
        cause = str(error).partition(":\n")[0]  # the rest lists each compression that was tried
        raise ValueError(f"{archive}: the archive is damaged or incomplete: {cause}") from None
    except RuntimeError as error:  # a password, or an unknown compression
        raise ValueError(f"{archive}: the archive cannot be unpacked: {error}") from None
    for path in (folder / link.name.lstrip("/") for link in links):
        if not path.exists():
            notes.leave_out("links to files that are not in the archive", path)


def _as_data(member: tarfile.TarInfo, folder: str) -> tarfile.TarInfo | None:
    """tarfile's "data" filter, but a stray link or device does not spoil the rest."""
    with suppress(tarfile.AbsoluteLinkError, tarfile.LinkOutsideDestinationError, tarfile.SpecialFileError):
        return tarfile.data_filter(member, folder)
    return None


def _untar(archive: Path, folder: Path) -> list[tarfile.TarInfo]:
    """Gives the links. They are made last, so that no file is written through one."""
    with tarfile.open(archive) as tarred:
        tarred.extractall(folder, (each for each in tarred if not each.linkname), filter=_as_data)
        # tarfile takes a bad or missing header for the end, and stops short of the stream's checksum.
        tarred.fileobj.seek(tarred.offset)
        if tarred.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise tarfile.ReadError("a header is garbled or missing")
        while tarred.fileobj.read(1 << 20):
            pass
        links = [each for each in tarred if each.linkname]
        tarred.extractall(folder, links, filter=_as_data)
    return links


def _unzip(archive: Path, folder: Path) -> list[tarfile.TarInfo]:
    """Gives the links, which zipfile would write as text."""
    links = []
    with zipfile.ZipFile(archive) as zipped:
        for entry in zipped.infolist():
            entry.filename = _zip_name(entry).replace("\\", "/")
            if stat.S_ISLNK(entry.external_attr >> 16):
                links.append(link := tarfile.TarInfo(entry.filename))
                link.type, link.linkname = tarfile.SYMTYPE, os.fsdecode(zipped.read(entry))
            else:
                zipped.extract(entry, folder)
    for link in links:
        if safe := _as_data(link, str(folder)):
            (path := folder / safe.name).parent.mkdir(parents=True, exist_ok=True)
            with suppress(OSError):  # Windows may not allow it, and it is then left out with a warning
                path.symlink_to(safe.linkname)
    return links


def _zip_name(entry: zipfile.ZipInfo) -> str:
    """Many archivers write UTF-8 without setting its flag, or put it in a field that Python 3.11 ignores."""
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
