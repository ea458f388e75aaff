/* The first layer of both networks, and the crop network's convolutions. Reference: pvqcv/detection/svm/_crop_network.py. */

/* Unsigned lanes, limited to MAX_ACTIVATION. */
VEC_INLINE vec capped(vec a) { return vec_sub16(a, vec_sub_or_zero16(a, vec_set16(MAX_ACTIVATION))); }

/* The two quarter cells that each of `count` blocks takes from a row: BINS planes of left ones, then of right. */
VEC_KERNEL void pair_row(const uint16_t *quarters, ptrdiff_t in_pitch, int count, int stride, uint16_t *out,
                         ptrdiff_t pitch)
{
    const vec even = vec_set32(1), odd = vec_set32(1 << 16);
    for (int bin = 0; bin < BINS; bin++, quarters += in_pitch, out += pitch)
        for (int x = 0; x < count; x += LANES16) {
            const vec a = vec_load(quarters + stride * x), b = vec_load(quarters + stride * x + (stride - 1 ? LANES16 : 1));
            vec_store(out + x, stride == 1 ? a : vec_narrow32(vec_dot16(a, even), vec_dot16(b, even)));
            vec_store(out + BINS * pitch + x, stride == 1 ? b : vec_narrow32(vec_dot16(a, odd), vec_dot16(b, odd)));
        }
}

/* The first layer, on a row of blocks whose colours lie `stride` apart. Its pulses are only added. */
VEC_KERNEL void embed_row(const BlockRow *blocks, const int16_t *const colours[4 * COLOUR_FEATURES], int count,
                          int stride, int k, const Embedding *embedding, int16_t *out)
{
    enum { VECTORS = CHANNEL_STEP / LANES16 };
    const BlockRow row = *blocks;
    const Embedding e = *embedding;
    for (int x = 0; x < count; x++)
        for (int channel = 0; channel < e.channels; channel += CHANNEL_STEP) {
            const int16_t *log_gain = e.log_gain_weights + log_gain_level(row.total[x]) * e.channels + channel;
            vec sum[VECTORS];
            add_pulse_rows(row.pulses + x, row.pitch, k, e.pulse_weights + channel, VECTORS, sum);
            for (int v = 0; v < VECTORS; v++)
                sum[v] = vec_add16(vec_mul_q15(sum[v], vec_set16(row.scale[x])), vec_load(log_gain + v * LANES16));
            for (int i = 0; i < 4 * COLOUR_FEATURES; i++)
                for (int v = 0; v < VECTORS; v++) {
                    const vec weights = vec_load(e.colour_weights + i * e.channels + channel + v * LANES16);
                    sum[v] = vec_add16(sum[v], vec_mul_q15(weights, vec_set16(colours[i][stride * x])));
                }
            for (int v = 0; v < VECTORS; v++, out += LANES16)
                vec_store(out, capped(vec_max16(sum[v], vec_set16(0))));
        }
}

/* The first layer's outputs as the dense network takes them. `count` is a multiple of CHANNEL_STEP. */
VEC_KERNEL void to_activations(const int16_t *embedded, int count, uint8_t *out)
{
    for (int i = 0; i < count; i += LANES16)
        store_activations(out + i, vec_shift_right16(vec_load(embedded + i), EMBEDDING_SHIFT));
}

/* Two vectors of output channels at one place, for a whole batch. Taps in the zero padding are skipped. */
VEC_INLINE void convolve_place(const Layer *layer, const int16_t *in, ptrdiff_t map_stride, int top, int left,
                               int channel, vec sums[BATCH][2])
{
    const int first_y = top < 0 ? -top : 0, first_x = left < 0 ? -left : 0;
    const int last_y = layer->in.rows - top < layer->height ? layer->in.rows - top : layer->height;
    const int last_x = layer->in.columns - left < layer->width ? layer->in.columns - left : layer->width;
    const ptrdiff_t depth = layer->in.channels, taps = layer->height * layer->width * depth;
    const int16_t *group = layer->weights + channel / CHANNEL_STEP * CHANNEL_STEP * taps + 2 * (channel % CHANNEL_STEP);
    for (int crop = 0; crop < BATCH; crop++)
        for (int v = 0; v < 2; v++)
            sums[crop][v] = vec_load(layer->biases + channel + v * LANES32);
    for (int y = first_y; y < last_y; y++) {
        const int16_t *weights = group + (y * layer->width + first_x) * depth * CHANNEL_STEP;
        const int16_t *inputs = in + ((top + y) * layer->in.columns + left + first_x) * depth;
        for (const int16_t *end = inputs + (last_x - first_x) * depth; inputs < end; inputs += 2) {
            const vec low = vec_load(weights), high = vec_load(weights + LANES16);
            for (int crop = 0; crop < BATCH; crop++) {
                int32_t pair;
                memcpy(&pair, inputs + crop * map_stride, sizeof pair);
                sums[crop][0] = vec_add32(sums[crop][0], vec_dot16(low, vec_set32(pair)));
                sums[crop][1] = vec_add32(sums[crop][1], vec_dot16(high, vec_set32(pair)));
            }
            weights += 2 * CHANNEL_STEP;
        }
    }
}

/* One layer on BATCH maps that lie `map_stride` apart. The last layer writes to `results`, unclamped. */
VEC_KERNEL void convolve(const Layer *layer, const int16_t *in, ptrdiff_t map_stride, int16_t *out, int32_t *results)
{
    const Layer l = *layer;
    for (int channel = 0; channel < l.out.channels; channel += LANES16)
        for (int y = 0; y < l.out.rows; y++)
            for (int x = 0; x < l.out.columns; x++) {
                vec sums[BATCH][2];
                convolve_place(&l, in, map_stride, y * l.stride - l.padding, x * l.stride - l.padding, channel, sums);
                for (int crop = 0; crop < BATCH; crop++) {
                    const vec low = vec_shift_right32(sums[crop][0], l.shift);
                    const vec high = vec_shift_right32(sums[crop][1], l.shift);
                    if (results) {
                        vec_store(results + crop * CHANNEL_STEP + channel, low);
                        vec_store(results + crop * CHANNEL_STEP + channel + LANES32, high);
                    } else {
                        const ptrdiff_t place = (y * l.out.columns + x) * l.out.channels + channel;
                        vec_store(out + crop * map_stride + place, capped(vec_narrow32(low, high)));
                    }
                }
            }
}
