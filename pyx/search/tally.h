/* Tables for scoring a tally a byte at a time. pvq_prepare_tallies fills them. */
#ifndef PVQ_TALLY_H
#define PVQ_TALLY_H

#include <stdint.h>

typedef struct {
    uint8_t shuffle[16]; /* for each 1, both bytes of its component among the next eight; then 0x80 */
    uint32_t zeros, ones;
    uint32_t squares; /* the squared lengths of its runs of 1s, summed */
    uint32_t padding;
} TallyPick;

extern TallyPick pvq_tally_picks[256];
extern int16_t pvq_tally_signs[256][8]; /* 1 or -1, from the highest bit down */

#endif
