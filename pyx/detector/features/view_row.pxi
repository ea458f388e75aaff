# A row of an int64 array of regions of interest, as pvqcv/detection/features/_crops.py makes it.

cdef struct AxisRow:
    int64_t start, span, size, border


cdef struct ViewRow:
    int64_t octave
    AxisRow across, down


cdef enum:
    VIEW_FIELDS = 9
