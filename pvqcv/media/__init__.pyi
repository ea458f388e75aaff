from ._files import read_video as read_video
from ._frames import Frame as Frame
from .drawing._boxes import blur_boxes as blur_boxes
from .drawing._boxes import draw_boxes as draw_boxes
from .images._files import read_image as read_image
from .streams._camera import read_camera as read_camera
from .streams._stream import read_stream as read_stream
from .video._writer import video_writer as video_writer
