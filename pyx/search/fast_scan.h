/* The search of eq. 20 for one query, on a second form of the codes that byte shuffles can score.
 *
 * A point y is clipped into a box, and each component is stored as y[i] - minima[i] in bits[i] bits. The dot
 * product with a query x is then a sum of one weight for each set bit, so a table of 16 sums scores a nibble.
 * Two more bytes hold the norm of y, rounded down, and the pulses that clipping took, rounded up. Since
 *
 *     x.y  <=  x.clip(y) + clipped pulses * max |x[i]|
 *
 * and the tables round up, no code that beats the threshold is filtered out. The few that pass are scored
 * exactly, from the stored codes. pvqcv/matching/_fast_codes.py chooses the box. */
#ifndef PVQ_FAST_SCAN_H
#define PVQ_FAST_SCAN_H

#include "search.h"

enum { PVQ_BLOCK_CODES = 64, PVQ_MAX_FAST_BYTES = 512, PVQ_EXTRA_ROWS = 2 };

typedef struct {
    ptrdiff_t n, k;
    const uint8_t *bits;   /* [n], from 1 to 8 each, and at most 8 * width together */
    const int16_t *minima; /* [n]; the box holds the origin */
    ptrdiff_t width;
    /* [block][width + PVQ_EXTRA_ROWS][PVQ_BLOCK_CODES]: each byte of the components, from the lowest bit of
     * the first, then the clipped pulses in units of ceil(k / 255), then the norm in units of k / 255. */
    uint8_t *blocks;
} pvq_fast_codes;

/* A code passes if its look-ups + clipped * pulse_weight - norm * norm_weight / 256 > offset. */
struct pvq_filter {
    const uint8_t *blocks;
    ptrdiff_t width;
    const uint8_t *tables; /* [width][2][16], for the low nibble and the high. Their sum fits a byte. */
    uint8_t *workspace;    /* [width][256] */
    int pulse_weight, norm_weight, offset;
};

typedef struct {
    const uint8_t *codes;
    ptrdiff_t bytes;
    /* Lists the pulses of `lists->count` codes, and returns 0, or -1 on failure. NULL for unary codes. */
    int (*list)(void *context, const uint8_t *codes, const pvq_lists *lists);
    void *context;
} pvq_stored_codes;

enum { PVQ_LISTING_FAILED = -1, PVQ_OUT_OF_MEMORY = -2 };

/* Writes listed codes into the blocks, from code `first` on. Returns 0 or PVQ_OUT_OF_MEMORY. */
int pvq_pack_fast_codes(const pvq_lists *lists, ptrdiff_t first, const pvq_fast_codes *fast);

/* Searches codes `start` to `stop`. `search->tables` holds the queries themselves: [queries][n].
 * Returns how many codes were scored exactly, or one of the errors above. */
ptrdiff_t pvq_fast_scan(const pvq_scanner *scanner, const pvq_search *search, const pvq_fast_codes *fast,
                        const pvq_stored_codes *stored, ptrdiff_t start, ptrdiff_t stop);

#endif
