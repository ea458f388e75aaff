# A row of an int64 array of views, as pvqcv/detection/_crops.py makes it.

cdef struct AxisRow:
    int64_t start, span, size, border


cdef struct ViewRow:
    int64_t octave
    AxisRow across, down


cdef enum:
    VIEW_FIELDS = 9
