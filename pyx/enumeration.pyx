# cython: show_performance_hints=False
"""Batches of PVQ points to indices and back. Both calls return the number of rows before an invalid one."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport INT32_MAX, int32_t, uint8_t, uint64_t


cdef extern from "enumeration/enumeration.h" nogil:
    ctypedef struct pvq_codebook:
        ptrdiff_t n
        int32_t k
        int is_signed
        ptrdiff_t bytes
        ptrdiff_t words
        const uint64_t *surface
        const uint64_t *ball

    ptrdiff_t pvq_pack(const pvq_codebook *book, const int32_t *pulses, ptrdiff_t rows, uint8_t *packed)
    ptrdiff_t pvq_unpack(const pvq_codebook *book, const uint8_t *packed, ptrdiff_t rows, int32_t *pulses)


def pack(
    const uint64_t[:, :, :, ::1] counts, bint is_signed, const int32_t[:, ::1] pulses, uint8_t[:, ::1] packed
):
    cdef pvq_codebook book = codebook(counts, is_signed, pulses, packed)
    cdef Py_ssize_t rows = pulses.shape[0], done = 0
    if rows:
        with nogil:
            done = pvq_pack(&book, &pulses[0, 0], rows, &packed[0, 0])
    if done < 0:
        raise MemoryError("no memory for an index")
    return done


def unpack(
    const uint64_t[:, :, :, ::1] counts, bint is_signed, const uint8_t[:, ::1] packed, int32_t[:, ::1] pulses
):
    cdef pvq_codebook book = codebook(counts, is_signed, pulses, packed)
    cdef Py_ssize_t rows = pulses.shape[0], done = 0
    if rows:
        with nogil:
            done = pvq_unpack(&book, &packed[0, 0], rows, &pulses[0, 0])
    if done < 0:
        raise MemoryError("no memory for an index")
    return done


cdef pvq_codebook codebook(
    const uint64_t[:, :, :, ::1] counts, bint is_signed,
    const int32_t[:, ::1] pulses, const uint8_t[:, ::1] packed
) except *:
    cdef Py_ssize_t n = pulses.shape[1], words = counts.shape[3]
    if n < 1 or counts.shape[0] != 2 or not 1 <= counts.shape[1] <= INT32_MAX or counts.shape[2] != n + 1:
        raise ValueError("counts must have shape (2, K + 1, N + 1, words)")
    if packed.shape[0] != pulses.shape[0] or not 1 <= packed.shape[1] <= 8 * words:
        raise ValueError("packed must have a row for each point, of no more bytes than a count has")
    return pvq_codebook(
        n=n, k=counts.shape[1] - 1, is_signed=is_signed, bytes=packed.shape[1], words=words,
        surface=&counts[0, 0, 0, 0], ball=&counts[1, 0, 0, 0],
    )
