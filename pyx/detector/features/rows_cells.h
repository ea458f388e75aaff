/* Gradients and histograms, fused. Reference and derivation: pvqcv/detection/features/_cells.py. */

/* UNMIX of the reference: the weights of the previous, own and next projection. */
static const uint16_t UNMIX[BINS][3] = {
    {32768, 49152, 32768}, {25905, 59212, 14803}, {29974, 27668, 16140},
    {14698, 30865, 19107}, {16708, 33417, 16708}, {16708, 33417, 16708},
    {19107, 30865, 14698}, {16140, 27668, 29974}, {14803, 59212, 25905},
};

/* |gradient x direction| for the nine directions, summed down the four middle rows. */
VEC_KERNEL void project_rows(const int16_t *const rows[6], int count, uint16_t *out, ptrdiff_t pitch)
{
    const int16_t *const row[6] = {rows[0], rows[1], rows[2], rows[3], rows[4], rows[5]};
    for (int x = 0; x < count; x += LANES16) {
        vec sum[BINS];
        for (int bin = 0; bin < BINS; bin++)
            sum[bin] = vec_set16(0);
        ROLLED for (int y = 1; y <= 4; y++) {
            vec x1 = vec_sub16(vec_load(row[y] + x + 2), vec_load(row[y] + x));
            vec y1 = vec_sub16(vec_load(row[y + 1] + x + 1), vec_load(row[y - 1] + x + 1));
            vec y3 = vec_mul16(y1, vec_set16(3)), x4 = vec_mul16(x1, vec_set16(4));
            vec y5 = vec_mul16(y1, vec_set16(5)), x5 = vec_add16(x4, x1);
            const vec cross[BINS] = {
                y1, vec_sub16(y3, x1), vec_sub16(y5, x4), vec_sub16(y3, x5), vec_sub16(y1, x5),
                vec_add16(y1, x5), vec_add16(y3, x5), vec_add16(y5, x4), vec_add16(y3, x1),
            };
            for (int bin = 0; bin < BINS; bin++)
                sum[bin] = vec_add16(sum[bin], vec_abs16(cross[bin]));
        }
        sum[0] = vec_mul16(sum[0], vec_set16(4));
        for (int bin = 0; bin < BINS; bin++)
            vec_store(out + bin * pitch + x, sum[bin]);
    }
}

VEC_INLINE vec sum_pairs(vec a, vec b)
{
    return vec_narrow32(vec_dot16(a, vec_set16(1)), vec_dot16(b, vec_set16(1)));
}

/* Finishes the 4x4 sums, which reach 36,720 at most, and turns them into `count` quarter-cell histograms. */
VEC_KERNEL void bin_row(const uint16_t *projections, ptrdiff_t in_pitch, int count, uint16_t *out, ptrdiff_t pitch)
{
    for (int x = 0; x < count; x += LANES16) {
        vec sum[BINS];
        for (int bin = 0; bin < BINS; bin++) {
            const uint16_t *p = projections + bin * in_pitch + 4 * x;
            sum[bin] = sum_pairs(sum_pairs(vec_load(p), vec_load(p + LANES16)),
                                 sum_pairs(vec_load(p + 2 * LANES16), vec_load(p + 3 * LANES16)));
        }
        for (int bin = 0; bin < BINS; bin++) {
            vec previous = vec_mul_high16(sum[(bin + BINS - 1) % BINS], vec_set16(UNMIX[bin][0]));
            vec own = vec_mul_high16(sum[bin], vec_set16(UNMIX[bin][1]));
            vec next = vec_mul_high16(sum[(bin + 1) % BINS], vec_set16(UNMIX[bin][2]));
            vec_store(out + bin * pitch + x, vec_sub_or_zero16(vec_add16(previous, next), own));
        }
    }
}

VEC_INLINE vec pool_across(const uint16_t *p)
{
    vec rising = vec_dot16(vec_load(p), vec_set32(3 << 16 | 1));
    return vec_shift_right32(vec_add32(rising, vec_dot16(vec_load(p + 2), vec_set32(1 << 16 | 3))), 3);
}

/* `count` cells, each from 4x4 quarter cells weighted 1 3 3 1 both ways. */
VEC_KERNEL void pool_row(const uint16_t *const quarters[4], int count, uint16_t *scratch, uint16_t *out,
                         ptrdiff_t pitch)
{
    const uint16_t *a = quarters[0], *b = quarters[1], *c = quarters[2], *d = quarters[3];
    for (ptrdiff_t row = 0; row < BINS * pitch; row += pitch)
        for (ptrdiff_t x = row; x < row + 2 * count + 2; x += LANES16) {
            vec inner = vec_mul16(vec_add16(vec_load(b + x), vec_load(c + x)), vec_set16(3));
            vec outer = vec_add16(vec_load(a + x), vec_load(d + x));
            vec_store(scratch + x, vec_shift_right16(vec_add16(inner, outer), 2));
        }
    for (ptrdiff_t row = 0; row < BINS * pitch; row += pitch)
        for (int x = 0; x < count; x += LANES16) {
            const uint16_t *p = scratch + row + 2 * x;
            vec_store(out + row + x, vec_narrow32(pool_across(p), pool_across(p + LANES16)));
        }
}
