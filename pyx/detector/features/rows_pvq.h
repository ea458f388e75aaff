/* PVQ encoding, one block per lane, and add-only scoring, one window per lane.
 * References: pvqcv/detection/features/_blocks.py and _scoring.py. */

/* Compilers turn this into vector divisions, and doubles give the whole quotient exactly. */
VEC_INLINE void divide(double dividend, const uint16_t *restrict divisors, uint16_t *restrict high, uint16_t *restrict low)
{
    ROLLED for (int x = 0; x < LANES16; x++) {
        const int32_t quotient = (int32_t)(dividend / (divisors[x] + !divisors[x]));
        high[x] = (uint16_t)(quotient >> 16), low[x] = (uint16_t)quotient;
    }
}

VEC_KERNEL void encode_row(const uint16_t *const bins[BLOCK_BINS], int count, int k, const BlockRow *out)
{
    const BlockRow row = *out;
    for (int x = 0; x < count; x += LANES16) {
        vec total = vec_set16(0);
        for (int i = 0; i < BLOCK_BINS; i++)
            total = vec_add16(total, vec_load(bins[i] + x));
        vec_store(row.total + x, total);
    }
    for (int x = 0; x < count; x += LANES16)
        divide(k << 24, row.total + x, row.step_high + x, row.step_low + x);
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

        /* Pulse j lies on the bin numbered by how many running counts are at most j. A byte counts each of four. */
        for (int j = 0; j < k; j += 4) {
            const vec limits[2] = {vec_set16((j + 2) << 8 | (j + 1)), vec_set16((j + 4) << 8 | (j + 3))};
            vec numbers[2] = {vec_set16(0), vec_set16(0)};
            for (int i = 0; i < BLOCK_BINS - 1; i += 5)
                UNROLLED for (int n = 0; n < 10; n++) {
                    numbers[n % 2] = vec_count_lt8(numbers[n % 2], placed_by[i + n / 2], limits[n % 2]);
                    VEC_PIN(numbers[n % 2]);
                }
            UNROLLED for (int n = 0; n < 4; n++)
                vec_store(row.pulses + (j + n) * row.pitch + x,
                          vec_mul16(vec_dot8(numbers[n / 2], vec_set16(n % 2 ? 0x100 : 1)), vec_set16(row.bin_step)));
        }
    }
}

VEC_INLINE void add_row(const int16_t *weights, int vectors, vec *dot)
{
    KEEP_AS_IS(weights);
    UNROLLED for (int v = 0; v < vectors; v++) {
        dot[v] = vec_add16(dot[v], vec_load(weights + v * LANES16));
        VEC_PIN(dot[v]);
    }
}

/* Eq. 4 for `vectors` vectors of weights at once: one row of weights is added per pulse. */
VEC_INLINE void add_pulse_rows(const uint16_t *pulses, ptrdiff_t pitch, int k, const int16_t *weights, int vectors,
                               vec *dot)
{
    UNROLLED for (int v = 0; v < vectors; v++)
        dot[v] = vec_set16(0);
    ROLLED for (; k >= 4; k -= 4, pulses += 4 * pitch)
        UNROLLED for (int j = 0; j < 4; j++)
            add_row(weights + WEIGHT_STEP * (size_t)pulses[j * pitch], vectors, dot);
    ROLLED for (; k > 0; k--, pulses += pitch)
        add_row(weights + WEIGHT_STEP * (size_t)*pulses, vectors, dot);
}

VEC_INLINE void score_vectors(BlockRow row, int count, int k, const int16_t *weights, int window_rows,
                              int16_t *sums, int vectors)
{
    /* Blocks this far apart share no sums, so no load waits for an overlapping store. */
    const int apart = (vectors * LANES16 + window_rows - 1) / window_rows;
    for (int first = 0; first < apart; first++)
        for (int x = first; x < count; x += apart) {
            if (!row.scale[x])
                continue;
            vec dot[8], scale = vec_set16(row.scale[x]);
            add_pulse_rows(row.pulses + x, row.pitch, k, weights, vectors, dot);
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
#define SCORE(vectors) score_vectors(*blocks, count, k, weights + lane, window_rows, sums + lane, vectors)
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
