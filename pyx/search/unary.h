/* Tables for scoring a unary code a byte at a time. pvq_prepare_unary fills them. */
#ifndef PVQ_UNARY_H
#define PVQ_UNARY_H

#include <stdint.h>

typedef struct {
    uint8_t shuffle[16]; /* for each 1, both bytes of its component among the next eight; then 0x80 */
    uint32_t zeros, ones;
    uint32_t squares; /* the squared lengths of its runs of 1s, summed */
    uint32_t padding;
} UnaryShuffle;

extern UnaryShuffle pvq_unary_shuffles[256];
extern int16_t pvq_unary_signs[256][8]; /* 1 or -1, from the highest bit down */

#endif
