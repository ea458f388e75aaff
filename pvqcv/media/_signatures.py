"""What a file's first bytes say that it is."""

import re

HEADER_BYTES = 512

# Canon's CR2, CR3 and CRW, Fujifilm, Olympus, Panasonic, Minolta and Sigma. Most other makers use plain TIFF.
_RAW = re.compile(
    rb"II\*\0....CR|....ftypcrx |II....HEAPCCDR|FUJIFILMCCD-RAW|IIR[OS]|MMOR|IIU\0|\0MRM|FOVb", re.DOTALL
)
_PHOTO = re.compile(rb"\xff\xd8\xff|\x89PNG|RIFF....WEBP|II\*\0|MM\0\*|\xff\x0a|....JXL ", re.DOTALL)
_VIDEO = re.compile(
    rb"....ftyp(?!M4[AB])|RIFF....(AVI |CDXA)|\x1aE\xdf\xa3|FLV\x01"
    rb"|DHAV|DAHUA|IMKH"  # Dahua's and Hikvision's recorders
    rb"|\0\0\x01[\xba\xb3]"  # an MPEG program stream, or MPEG-2 video
    rb"|\0\0\0\x01([\x27\x47\x67]|\x09.\0\0|[\x40\x46]\x01)",  # H.264 and H.265
    re.DOTALL,
)
_TRANSPORT_STREAM = re.compile(rb"(G.{187}){2}G|(....G.{187}){2}....G", re.DOTALL)  # also with arrival times


def is_raw(header: bytes) -> bool:
    return bool(_RAW.match(header))


def is_photo(header: bytes) -> bool:
    """True of the common image formats. None of them is a video, except that JPEGs can be strung together."""
    return bool(_PHOTO.match(header) or is_raw(header) or _brands(header) & {b"mif1", b"heic", b"avif"})


def is_video(header: bytes) -> bool:
    """True of the common video formats."""
    return bool(_VIDEO.match(header) or is_transport_stream(header)) and not is_photo(header)


def is_transport_stream(header: bytes) -> bool:
    return bool(_TRANSPORT_STREAM.match(header))


def is_heif(header: bytes) -> bool:
    """False of AVIF, which Pillow reads itself."""
    brands = _brands(header)
    return bool(brands & {b"mif1", b"heic", b"heix"}) and not brands & {b"avif", b"avis"}


def is_heif_sequence(header: bytes) -> bool:
    """True of a burst or a live photo that is stored as a video track."""
    brands = _brands(header)
    return b"msf1" in brands and b"avis" not in brands


def _brands(header: bytes) -> set[bytes]:
    if header[4:8] != b"ftyp":
        return set()
    box = header[: int.from_bytes(header[:4], "big")]
    return {box[start : start + 4] for start in range(8, len(box), 4)}
