from . import compat as compat
from . import detection as detection
from . import media as media
from . import training as training
from .core._codes import Codes as Codes
from .core._encode import encode as encode
from .detection import Detections as Detections
from .detection import Detector as Detector
from .media import read_image as read_image

__version__: str
