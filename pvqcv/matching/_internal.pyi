from ._image_index import check_replaceable as check_replaceable
from ._matches import check_ratio as check_ratio
