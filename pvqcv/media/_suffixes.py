"""File name endings, in lower case."""

# Pillow's and FFmpeg's names for what can be written.
IMAGE_OUTPUT_FORMATS = {
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".png": "PNG",
    ".bmp": "BMP",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".webp": "WEBP",
}
VIDEO_OUTPUT_FORMATS = {".mp4": "mp4", ".mov": "mov", ".mkv": "matroska", ".avi": "avi"}

IMAGES = {
    *IMAGE_OUTPUT_FORMATS,
    *(".apng", ".avif", ".avifs", ".heic", ".heics", ".heif", ".heifs", ".hif"),
    *(".insp", ".j2k", ".jfif", ".jp2", ".jpe", ".jpf", ".jps", ".jpx", ".mpo"),
    *(".btf", ".dib", ".pbm", ".pgm", ".pnm", ".ppm", ".qoi", ".tga"),
}
MOTION_JPEG = {".mjp", ".mjpeg", ".mjpg"}
VIDEOS = {
    *VIDEO_OUTPUT_FORMATS,
    *MOTION_JPEG,
    *(
        ".3g2",
        ".3gp",
        ".3gpp",
        ".asf",
        ".divx",
        ".dv",
        ".f4v",
        ".flv",
        ".insv",
        ".ivf",
        ".m4v",
        ".mj2",
        ".mxf",
    ),
    *(".nut", ".ogm", ".ogv", ".qt", ".rm", ".rmvb", ".webm", ".wmv", ".wtv", ".y4m"),
    *(".m1v", ".m2p", ".m2t", ".m2ts", ".m2v", ".mpe", ".mpeg", ".mpg", ".mts", ".tod", ".trp", ".ts"),
    *(".vob", ".vro"),
    *(".264", ".265", ".avc", ".dav", ".dhav", ".h263", ".h264", ".h265", ".hevc", ".ifv"),  # recorders
}
MEDIA = {*IMAGES, *VIDEOS, ".gif"}  # a GIF can be either

# Recorders and camcorders write these, and so does much else.
AMBIGUOUS = {"", ".bin", ".dat", ".mod", ".ps", ".rec", ".sec", ".tp"}
# Raw files with the structure of a TIFF. A folder's are passed over, as most lie beside their JPEG.
RAW_IMAGES = {
    *(".3fr", ".arw", ".cr2", ".dcr", ".dng", ".erf", ".fff", ".gpr", ".iiq", ".kdc", ".mef", ".mos"),
    *(".nef", ".nrw", ".pef", ".sr2", ".srf", ".srw"),
}
