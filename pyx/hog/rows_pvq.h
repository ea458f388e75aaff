/* PVQ encoding, one block per lane, and add-only scoring, one window per lane.
 * References: pvqcv/detection/_blocks.py and _scoring.py. */

VEC_KERNEL void encode_row(const uint16_t *const bins[BLOCK_BINS], int count, int k, const BlockRow *out)
{
    const BlockRow row = *out;
    for (int x = 0; x < count; x += LANES16) {
        vec total = vec_set16(0);
        for (int i = 0; i < BLOCK_BINS; i++)
            total = vec_add16(total, vec_load(bins[i] + x));
        vec_store(row.total + x, total);
    }
    for (int x = 0; x < count; x++) {
        uint32_t step = ((uint32_t)k << 24) / (row.total[x] ? row.total[x] : 1u);
        row.step_high[x] = (uint16_t)(step >> 16);
        row.step_low[x] = (uint16_t)step;
    }
    for (int x = 0; x < count; x += LANES16) {
        const vec high = vec_load(row.step_high + x), low = vec_load(row.step_low + x);
        vec running = vec_set16(0), placed = running, energy = running, placed_by[BLOCK_BINS];
        for (int i = 0; i < BLOCK_BINS; i++) {
            running = vec_add16(running, vec_load(bins[i] + x));
            vec due = vec_add16(vec_mul16(running, high), vec_mul_high16(running, low));
            vec rounded = vec_shift_right16(vec_add16(due, vec_set16(128)), 8);
            vec pulses = vec_sub16(rounded, placed);
            energy = vec_add16(energy, vec_mul16(pulses, pulses));
            placed = rounded;
            placed_by[i] = vec_mul16(rounded, vec_set16(0x0101));
        }
        vec_store(row.energy + x, energy);

        /* Pulse j lies on the bin numbered by how many running counts are at most j. A byte per pulse. */
        for (int j = 0; j < k; j += 2) {
            const vec limits = vec_set16((j + 2) << 8 | (j + 1));
            vec even = vec_set16(0), odd = even;
            for (int i = 0; i < BLOCK_BINS - 2; i += 2) {
                even = vec_count_lt8(even, placed_by[i], limits);
                odd = vec_count_lt8(odd, placed_by[i + 1], limits);
            }
            even = vec_count_lt8(even, placed_by[BLOCK_BINS - 2], limits);
            vec_store(row.pulses + j * row.pitch + 2 * x, vec_add16(even, odd));
        }
    }
}

/* Eq. 4 for `vectors` vectors of weights at once: one row of weights is added per pulse. */
VEC_INLINE void add_pulse_rows(const uint8_t *pulses, ptrdiff_t pitch, int k, const int16_t *weights, size_t lanes,
                               int vectors, vec *dot)
{
    const int16_t *last = weights + pulses[(k - 1) / 2 * 2 * pitch] * lanes;
    for (int v = 0; v < vectors; v++)
        dot[v] = k % 2 ? vec_load(last + v * LANES16) : vec_set16(0);
    for (int pairs = k / 2; pairs > 0; pairs--, pulses += 2 * pitch) {
        const int16_t *first = weights + pulses[0] * lanes, *second = weights + pulses[1] * lanes;
        KEEP_AS_IS(first);
        KEEP_AS_IS(second);
        for (int v = 0; v < vectors; v++)
            dot[v] = vec_add16(vec_add16(dot[v], vec_load(first + v * LANES16)), vec_load(second + v * LANES16));
    }
}

VEC_INLINE void score_vectors(BlockRow row, int count, int k, const int16_t *weights, int lanes, int window_rows,
                              int16_t *sums, int vectors)
{
    /* Blocks this far apart share no sums, so no load waits for an overlapping store. */
    const int apart = (vectors * LANES16 + window_rows - 1) / window_rows;
    for (int first = 0; first < apart; first++)
        for (int x = first; x < count; x += apart) {
            if (!row.scale[x])
                continue;
            vec dot[8], scale = vec_set16(row.scale[x]);
            add_pulse_rows(row.pulses + 2 * x, row.pitch, k, weights, (size_t)lanes, vectors, dot);
            int16_t *sum = sums + (ptrdiff_t)x * window_rows;
            for (int v = 0; v < vectors; v++, sum += LANES16)
                vec_store(sum, vec_add16(vec_load(sum), vec_mul_q15(dot[v], scale)));
        }
}

/* Eq. 6: adds each block's term to the sums of all the windows that hold it. scan.c lays the sums out. */
VEC_KERNEL void score_row(const BlockRow *blocks, int count, int k, const int16_t *weights, int lanes,
                          int window_rows, int16_t *sums)
{
    for (int lane = 0; lane < lanes; lane += 8 * LANES16) {
        /* A constant count keeps the dot products in registers. */
#define SCORE(vectors) score_vectors(*blocks, count, k, weights + lane, lanes, window_rows, sums + lane, vectors)
        switch ((lanes - lane) / LANES16) {
        case 1: SCORE(1); break;
        case 2: SCORE(2); break;
        case 3: SCORE(3); break;
        case 4: SCORE(4); break;
        case 5: SCORE(5); break;
        case 6: SCORE(6); break;
        case 7: SCORE(7); break;
        default: SCORE(8);
        }
#undef SCORE
    }
}
