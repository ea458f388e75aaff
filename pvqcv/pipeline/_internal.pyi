from ._options import Options as Options
from ._run import Run as Run
from .stages._results import FrameResult as FrameResult
from .stages._results import SourceEnd as SourceEnd
from .stages._sequences import FrameSequence as FrameSequence
from .stages._sequences import sources_of as sources_of
from .writers._paths import check_result_paths as check_result_paths
