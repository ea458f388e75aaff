# cython: boundscheck=False, wraparound=False, cdivision=True
"""Optical flow, a frame's step of the tracker, and the geometry of zones.

References: motion/, identities/ and _shapes.py in pvqcv/tracking.
"""

from libc.math cimport INFINITY, NAN, exp, fabs, hypot, isnan, log, log1p, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport abs, calloc, free, qsort
from libc.string cimport memset

import numpy as np

include "boxes/geometry.pxi"
include "tracking/appearance.pxi"
include "tracking/assignment.pxi"
include "tracking/block_matching.pxi"
include "tracking/box_flow.pxi"
include "tracking/kalman.pxi"
include "tracking/tracks.pxi"
include "tracking/carrying.pxi"
include "tracking/association.pxi"
include "tracking/zones.pxi"
