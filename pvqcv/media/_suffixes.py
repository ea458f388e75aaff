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

# Pillow refuses HEIC. It is listed so that it fails aloud: FFmpeg would read one tile as if it were all.
IMAGES = {*IMAGE_OUTPUT_FORMATS, ".avif", ".heic", ".heif", ".jfif", ".jp2", ".pbm", ".pgm", ".pnm", ".ppm"}
VIDEOS = {
    *VIDEO_OUTPUT_FORMATS,
    *(".3gp", ".asf", ".flv", ".h264", ".h265", ".hevc", ".m2ts", ".m4v", ".mjpeg", ".mjpg"),
    *(".mpeg", ".mpg", ".mts", ".mxf", ".ogv", ".ts", ".vob", ".webm", ".wmv", ".y4m"),
}
MEDIA = {*IMAGES, *VIDEOS, ".gif"}  # a GIF can be either
