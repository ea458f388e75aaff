from . import compat as compat
from . import compressed as compressed
from . import detection as detection
from . import hardware as hardware
from . import matching as matching
from . import media as media
from . import tracking as tracking
from . import training as training
from .core._codes import Codes as Codes
from .core._encode import encode as encode
from .core._enumerate import count_points as count_points
from .core._enumerate import from_index as from_index
from .core._enumerate import to_index as to_index
from .core._estimators import PVQClassifier as PVQClassifier
from .core._estimators import PVQTransformer as PVQTransformer
from .core._gain import GainQuantiser as GainQuantiser
from .core._pack import pack_pulses as pack_pulses
from .core._pack import unpack_pulses as unpack_pulses
from .detection import Detections as Detections
from .detection import Detector as Detector
from .detection import StaticCameraDetector as StaticCameraDetector
from .media import read_image as read_image
from .pipeline._functions import count as count
from .pipeline._functions import detect as detect
from .pipeline._functions import track as track
from .pipeline.stages._results import Result as Result

__version__: str
