/* From a convolution's sums to 7-bit activations. Reference: pvqcv/detection/dense/_network.py. */

/* The first LANES32 of 16 bytes, in 32-bit lanes. */
VEC_INLINE vec load_widened(const uint8_t *p)
{
#define PICK(n) 0x80808000u + n, 0x80808001u + n, 0x80808002u + n, 0x80808003u + n
    static const uint32_t picks[16] = {PICK(0), PICK(4), PICK(8), PICK(12)};
#undef PICK
    return vec_shuffle8(vec_repeat_group(p), vec_load(picks));
}

/* Stores unsigned 16-bit lanes as activations. */
VEC_INLINE void store_activations(uint8_t *out, vec a)
{
    a = vec_sub16(a, vec_sub_or_zero16(a, vec_set16(MAX_DENSE_ACTIVATION)));
    a = vec_narrow16(a, a);
    memcpy(out, &a, LANES16);
}

VEC_INLINE void finish_cell(const DenseLayer *l, Cell cell, int channel, vec low, vec high)
{
    if (!l->multipliers) {
        int32_t *out = (int32_t *)map_cell(l->out, cell.x, cell.y) + channel;
        vec_store(out, low);
        vec_store(out + LANES32, high);
        return;
    }
    if (l->skip_weights) {
        const uint8_t *skip = map_cell(l->skip, cell.x >> l->skip_shift, cell.y >> l->skip_shift) + channel;
        const int32_t *weights = l->skip_weights + channel;
        low = vec_add32(low, vec_dot16(load_widened(skip), vec_load(weights)));
        high = vec_add32(high, vec_dot16(load_widened(skip + LANES32), vec_load(weights + LANES32)));
    }
    const vec rectified = vec_narrow32(vec_shift_right32(low, l->shift), vec_shift_right32(high, l->shift));
    store_activations(map_cell(l->out, cell.x, cell.y) + channel,
                      vec_mul_high16(rectified, vec_load(l->multipliers + channel)));
}
