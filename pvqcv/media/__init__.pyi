from ._camera import read_camera as read_camera
from ._drawing import blur_boxes as blur_boxes
from ._drawing import draw_boxes as draw_boxes
from ._files import read_video as read_video
from ._frames import Frame as Frame
from ._images import read_image as read_image
from ._stream import read_stream as read_stream
from ._video_writer import video_writer as video_writer
