/* The search of pvq/encode_fast.c with one block in each vector lane, which suits many short vectors.
 *
 * It writes lists of pulses, the form that correlation reads. The plain version is `encode_vectors` in
 * pvqcv/compressed/_reference.py.
 */
#include <math.h>
#include <string.h>

#include "kernels.h"

enum { LANES = BLOCKS_GROUP };
#define EACH_LANE for (int lane = 0; lane < LANES; lane++)

/* One component of LANES vectors. */
typedef struct {
    float magnitude[LANES];
    int16_t pulse[LANES]; /* what a pulse on this component is written as */
    int16_t start[LANES]; /* how many pulses lie on earlier components */
} component;

/* The scale `low` gives K - missing pulses and `high` gives at least K. */
typedef struct {
    float low[LANES], high[LANES];
    int32_t missing[LANES];
} brackets;

FLOATS_INLINE int32_t rounded(float magnitude, float scale, float bias)
{
    return (int32_t)(magnitude * scale + bias);
}

/* Split vectors into gains, unit magnitudes and signs. One with no direction points along its first axis. */
FLOATS_INLINE void split(const blocks_encode_job *job, ptrdiff_t first, int count, component *restrict parts,
                         float *restrict gain)
{
    double squares[LANES] = {0}, inverse[LANES];
    int32_t usable[LANES];
    for (int i = 0; i < job->n; i++) {
        const float *from = job->coefficients + job->positions[i] * job->blocks + first;
        if (count == LANES)
            EACH_LANE parts[i].magnitude[lane] = from[lane];
        else
            EACH_LANE parts[i].magnitude[lane] = lane < count ? from[lane] : 0;
    }
    for (int i = 0; i < job->n; i++)
        EACH_LANE squares[lane] += (double)parts[i].magnitude[lane] * parts[i].magnitude[lane];
    EACH_LANE {
        double length = sqrt(squares[lane]);
        gain[lane] = (float)length;
        usable[lane] = length > 0 && length < INFINITY;
        inverse[lane] = usable[lane] ? 1 / length : 1;
    }
    EACH_LANE for (int i = 0; !usable[lane] && i < job->n; i++) parts[i].magnitude[lane] = i == 0;
    for (int i = 0; i < job->n; i++) {
        const int32_t positive = 2 * job->positions[i];
        EACH_LANE {
            float unit = (float)(parts[i].magnitude[lane] * inverse[lane]);
            parts[i].pulse[lane] = (int16_t)(positive + (unit < 0));
            parts[i].magnitude[lane] = fabsf(unit);
        }
    }
}

FLOATS_INLINE void bisect_scales(const component *parts, int n, int k, float bias, brackets *restrict found)
{
    int32_t fixed_point_sum[LANES] = {0};
    for (int i = 0; i < n; i++)
        EACH_LANE fixed_point_sum[lane] += (int32_t)(parts[i].magnitude[lane] * 0x1p22f);
    EACH_LANE {
        found->low[lane] = 0;
        found->high[lane] = (n + k) * 0x1p22f / fixed_point_sum[lane];
        found->missing[lane] = k;
    }
    for (int steps = 4 * (n + k); steps > 0; steps >>= 1) {
        float middle[LANES];
        int32_t count[LANES] = {0};
        EACH_LANE middle[lane] = (found->low[lane] + found->high[lane]) * 0.5f;
        for (int i = 0; i < n; i++)
            EACH_LANE count[lane] += rounded(parts[i].magnitude[lane], middle[lane], bias);
        EACH_LANE {
            int fits = count[lane] <= k;
            float low = fits ? middle[lane] : found->low[lane], high = fits ? found->high[lane] : middle[lane];
            found->missing[lane] = fits ? k - count[lane] : found->missing[lane];
            found->low[lane] = low;
            found->high[lane] = high;
        }
    }
}

/* Components that round differently at the two scales are tied, or nearly. The first ones win. */
FLOATS_INLINE void share_pulses(component *restrict parts, int n, float bias, brackets *restrict found,
                                int32_t *restrict energy)
{
    int32_t placed[LANES] = {0};
    EACH_LANE energy[lane] = 0;
    for (int i = 0; i < n; i++)
        EACH_LANE {
            int32_t certain = rounded(parts[i].magnitude[lane], found->low[lane], bias);
            int32_t tied = rounded(parts[i].magnitude[lane], found->high[lane], bias) - certain;
            int32_t extra = tied < found->missing[lane] ? tied : found->missing[lane];
            found->missing[lane] -= extra;
            parts[i].start[lane] = (int16_t)placed[lane];
            placed[lane] += certain + extra;
            energy[lane] += (certain + extra) * (certain + extra);
        }
}

/* A pulse lies on the last component that starts at or before it. Positions ascend, so that is a maximum. */
FLOATS_INLINE void list_pulses(const component *parts, int n, int k, int count, uint16_t *pulses, ptrdiff_t pitch)
{
    for (int16_t end = 1; end <= k; end++) {
        int16_t last[LANES] = {0};
        for (int i = 0; i < n; i++)
            EACH_LANE {
                int16_t candidate = parts[i].pulse[lane] & -(parts[i].start[lane] < end);
                last[lane] = candidate > last[lane] ? candidate : last[lane];
            }
        for (int lane = 0; lane < count; lane++)
            pulses[lane * pitch + end - 1] = (uint16_t)last[lane];
    }
}

FLOATS_INLINE void encode(const blocks_encode_job *given, component *parts)
{
    const blocks_encode_job job = *given;
    const float bias = (float)(0.5 - 0.25 * job.n / (2 * job.n + job.k));
    for (ptrdiff_t first = 0; first < job.blocks; first += LANES) {
        const int count = job.blocks - first < LANES ? (int)(job.blocks - first) : LANES;
        float gain[LANES];
        int32_t energy[LANES];
        brackets found;
        split(&job, first, count, parts, gain);
        bisect_scales(parts, job.n, job.k, bias, &found);
        share_pulses(parts, job.n, bias, &found, energy);
        list_pulses(parts, job.n, job.k, count, job.pulses + first * job.pulse_pitch, job.pulse_pitch);
        memcpy(job.gain + first, gain, count * sizeof *gain);
        memcpy(job.energy + first, energy, count * sizeof *energy);
    }
}
