# cython: boundscheck=False, wraparound=False, cdivision=True
"""A frame's step of the tracker, and the geometry of zones.

References: pvqcv/tracking/identities/_association.py and the files beside it, and _shapes.py.
"""

from libc.math cimport INFINITY, exp, fabs, hypot, log, log1p, sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport calloc, free, qsort
from libc.string cimport memset

import numpy as np

include "boxes/geometry.pxi"
include "tracking/appearance.pxi"
include "tracking/assignment.pxi"
include "tracking/kalman.pxi"
include "tracking/association.pxi"
include "tracking/zones.pxi"
