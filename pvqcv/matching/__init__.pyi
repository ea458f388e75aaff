from ._image_index import ImageHit as ImageHit
from ._image_index import ImageIndex as ImageIndex
from ._images import ImageMatch as ImageMatch
from ._images import match_images as match_images
from ._index import DescriptorIndex as DescriptorIndex
from ._matches import Matches as Matches
from ._transform import DescriptorTransform as DescriptorTransform
