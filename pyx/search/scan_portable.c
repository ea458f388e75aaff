#include "fast_scan.h"
#include "simd/isa.h"
#include "simd/portable.h"

#if defined(PVQ_GNU) && !defined(__clang__) /* GCC's imitation of a gather is half as fast */
#define NO_GATHERS __attribute__((optimize("no-tree-vectorize")))
#else
#define NO_GATHERS
#endif

/* The filter of fast_scan.h. Without shuffles, one look-up a byte is quicker than one a nibble. */
NO_GATHERS static ptrdiff_t filter_codes(const pvq_filter *filter, ptrdiff_t *start, ptrdiff_t stop,
                                         ptrdiff_t enough, ptrdiff_t *candidates)
{
    const ptrdiff_t width = filter->width, block_bytes = (width + PVQ_EXTRA_ROWS) * PVQ_BLOCK_CODES;
    uint8_t *tables = filter->workspace;
    for (ptrdiff_t byte = 0; byte < width; byte++)
        for (int value = 0; value < 256; value++)
            tables[256 * byte + value] =
                filter->tables[32 * byte + value % 16] + filter->tables[32 * byte + 16 + value / 16];

    ptrdiff_t code = *start, count = 0;
    for (; code < stop && (count < enough || code % PVQ_BLOCK_CODES); code++) {
        const uint8_t *column = filter->blocks + code / PVQ_BLOCK_CODES * block_bytes + code % PVQ_BLOCK_CODES;
        int sum = 0;
        UNROLLED_BY(8) for (ptrdiff_t byte = 0; byte < width; byte++)
            sum += tables[256 * byte + column[byte * PVQ_BLOCK_CODES]];
        const int clipped = column[width * PVQ_BLOCK_CODES], norm = column[(width + 1) * PVQ_BLOCK_CODES];
        if (sum + clipped * filter->pulse_weight - norm * filter->norm_weight / 256 > filter->offset)
            candidates[count++] = code;
    }
    *start = code;
    return count;
}

#define SCANNER pvq_scan_portable
#include "scan.h"

/* Eq. 20 as the paper has it, one query at a time. A tile would be nearly empty with so few. */
NO_GATHERS static void scan_scalar(const pvq_search *search, const pvq_lists *lists)
{
    for (ptrdiff_t query = 0; query < search->queries; query++) {
        const int16_t *table = search->tables + query * search->rows;
        for (ptrdiff_t code = 0; code < lists->count; code++) {
            const uint16_t *pulses = lists->pulses + code * lists->stride;
            int32_t sum = 0;
            ptrdiff_t at = 0;
            for (; at + 4 <= lists->k; at += 4) {
                uint64_t four; /* one load for four pulses leaves the other load slots to the table */
                memcpy(&four, pulses + at, sizeof four);
                sum += table[four & 0xffff] + table[(uint32_t)four >> 16];
                sum += table[four >> 32 & 0xffff] + table[four >> 48];
            }
            for (; at < lists->k; at++)
                sum += table[pulses[at]];
            const float score = (float)sum * lists->inverse_norms[code];
            if (score > search->scores[query * search->top_k])
                pvq_heap_replace(search, query, score, search->first_id + code);
        }
    }
}

const pvq_scanner pvq_scan_scalar = {.lanes = 1, .scan = scan_scalar};

const pvq_scanner *pvq_scanner_for(int isa)
{
    if (!pvq_isa_supported(isa))
        return NULL;
#if defined(PVQ_X86)
    if (isa != PVQ_PORTABLE)
        return isa == PVQ_SSE4 ? &pvq_scan_sse4 : isa == PVQ_AVX2 ? &pvq_scan_avx2 : &pvq_scan_avx512;
#elif defined(PVQ_ARM)
    if (isa == PVQ_NEON)
        return &pvq_scan_neon;
#endif
    return &pvq_scan_portable;
}

pvq_direct_scan pvq_direct_scan_for(int isa, ptrdiff_t bytes, ptrdiff_t k)
{
#if defined(PVQ_X86)
    if (isa >= PVQ_AVX2 && pvq_isa_supported(PVQ_AVX2) && bytes >= 8 && k <= PVQ_MAX_DIRECT_PULSES)
        return pvq_scan_unary_avx2;
#endif
    return NULL;
}
