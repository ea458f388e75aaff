/* Grey conversion and resizing. Reference: pvqcv/detection/features/_pyramid.py. */

enum { BLUE = 3735, GREEN = 19235, RED = 9798 };

VEC_KERNEL void grey_row(const uint8_t *colour, int channels, int count, uint8_t *out)
{
    uint8_t blue_green[16], red[16];
    int32_t offsets[4];
    for (int i = 0; i < 16; i++) {
        blue_green[i] = i % 2 ? 0x80 : (uint8_t)(i / 4 * channels + i % 4 / 2);
        red[i] = i % 4 ? 0x80 : (uint8_t)(i / 4 * channels + 2);
    }
    for (int group = 0; group < 4; group++)
        offsets[group] = 4 * channels * group;
    const vec pick_blue_green = vec_repeat_group(blue_green), pick_red = vec_repeat_group(red);

    int x = 0;
    const int last = count - 2 - VEC_BYTES; /* a group reads up to 4 bytes past its pixels */
    for (; last >= 0 && x < count - 2; x += VEC_BYTES) {
        x = x < last ? x : last;
        vec part[4];
        for (int i = 0; i < channels; i++)
            PREFETCH(colour + (ptrdiff_t)x * channels + i * VEC_BYTES, 2048);
        for (int i = 0; i < 4; i++) {
            vec pixels = vec_load_groups(colour + (ptrdiff_t)(x + i * LANES32) * channels, offsets);
            vec sum = vec_add32(vec_dot16(vec_shuffle8(pixels, pick_blue_green), vec_set32(GREEN << 16 | BLUE)),
                                vec_dot16(vec_shuffle8(pixels, pick_red), vec_set32(RED)));
            part[i] = vec_shift_right32(vec_add32(sum, vec_set32(1 << 14)), 15);
        }
        vec_store(out + x, vec_narrow16(vec_narrow32(part[0], part[1]), vec_narrow32(part[2], part[3])));
    }
    for (; x < count; x++) {
        const uint8_t *pixel = colour + (ptrdiff_t)x * channels;
        out[x] = (uint8_t)((pixel[0] * BLUE + pixel[1] * GREEN + pixel[2] * RED + (1 << 14)) >> 15);
    }
}

VEC_INLINE vec mean_of_squares(const uint8_t *upper, const uint8_t *lower)
{
    const vec ones = vec_set16(0x0101);
    vec sum = vec_add16(vec_dot8(vec_load(upper), ones), vec_dot8(vec_load(lower), ones));
    return vec_shift_right16(vec_add16(sum, vec_set16(2)), 2);
}

VEC_KERNEL void halve_row(const uint8_t *upper, const uint8_t *lower, int count, uint8_t *out)
{
    int x = 0;
    for (; count >= VEC_BYTES && x < count; x += VEC_BYTES) {
        x = x < count - VEC_BYTES ? x : count - VEC_BYTES;
        for (int i = 0; i < 2 * VEC_BYTES; i += CACHE_LINE) { /* of the next two rows */
            PREFETCH(upper + 2 * x + i, 2 * (lower - upper));
            PREFETCH(lower + 2 * x + i, 2 * (lower - upper));
        }
        vec_store(out + x, vec_narrow16(mean_of_squares(upper + 2 * x, lower + 2 * x),
                                        mean_of_squares(upper + 2 * x + VEC_BYTES, lower + 2 * x + VEC_BYTES)));
    }
    for (; x < count; x++)
        out[x] = (uint8_t)((upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1] + 2) >> 2);
}

/* From here on pixels are centred on zero, which fits signed lanes and leaves gradients as they are. */
VEC_KERNEL void resample_columns(const uint8_t *source, const ColumnTaps *taps, int count, int16_t *out)
{
    const int32_t *offsets = taps->offsets;
    const uint8_t *picks = taps->picks, *weights = taps->weights;
    for (int x = 0; x < count; x += LANES16, offsets += LANES16 / 8) {
        vec pairs = vec_shuffle8(vec_load_groups(source, offsets), vec_load(picks + 2 * x));
        vec_store(out + x, vec_dot8(vec_load(weights + 2 * x), vec_xor(pairs, vec_set16(0x8080))));
    }
}

VEC_KERNEL void blend_rows(const int16_t *upper, const int16_t *lower, int lower_weight, int count, int16_t *out)
{
    const vec weights = vec_set32(lower_weight << 16 | (256 - lower_weight));
    for (int x = 0; x < count; x += LANES16)
        vec_store(out + x, vec_blend16(vec_load(upper + x), vec_load(lower + x), weights));
}
