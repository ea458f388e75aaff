from ._counter import Counter as Counter
from ._drawing import draw_preview as draw_preview
from ._drawing import draw_tracks as draw_tracks
from ._events import Event as Event
from ._shapes import Line as Line
from ._shapes import Zone as Zone
from ._tracker import Tracker as Tracker
from ._trails import Trails as Trails
