from . import media as media
from .media import read_image as read_image

__version__: str
