# The dense network's part of detector.pyx.

cdef extern from "detector/dense/dense.h" nogil:
    enum: TILE_ROWS, TILE_COLUMNS

    ctypedef struct Rect:
        int left, top, right, bottom

    ctypedef struct Cell:
        int x, y

    ctypedef struct Map:
        uint8_t *origin
        ptrdiff_t row_bytes, cell_bytes

    ctypedef struct DenseLayer:
        Map source "in"
        Map skip, out
        int outputs, size, stride, shift, skip_shift
        const int8_t *weights
        const int32_t *biases
        const int32_t *skip_weights
        const uint16_t *multipliers

    ctypedef struct DenseInput:
        const RowKernels *kernels
        Encoder encoder
        Embedding embedding
        SourceImage source
        Crop view
        Exposure exposure
        Map out

    ctypedef void (*ConvolveCells)(const DenseLayer *, const Cell *, int) noexcept nogil

    ConvolveCells hog_dense_kernel(const RowKernels *, int)
    int hog_level_exposure(DenseInput *, int, int)
    int hog_embed_tiles(const DenseInput *, const Rect *, int)
    int hog_list_cells(const Rect *, int, int, int, int, int, uint8_t *, Cell *)
    int hog_list_ring(const Rect *, int, int, int, int, uint8_t *, Cell *)


cdef enum:
    MAX_DENSE_LAYERS = 64
    MAX_HALVINGS = 4
    MAX_LEVEL_BLOCKS = 1 << 20
    CELLS_PER_JOB = 96  # whole tiles of the kernel, whose inputs stay in cache from one channel to the next


cdef struct Node:  # a layer, without the maps of any one level
    DenseLayer layer
    int source, skip, halvings


def has_dot_products(int isa):
    """Whether this CPU has byte dot products (VNNI or NEON's) on that instruction set."""
    cdef const RowKernels *kernels = kernels_for(isa)
    return hog_dense_kernel(kernels, True) != hog_dense_kernel(kernels, False)


cdef class PackedDenseNetwork(PackedWeights):
    """A dense network's weights, copied into the order and alignment that the kernels read."""

    cdef Node nodes[MAX_DENSE_LAYERS + 1]  # node n writes map n, and map 0 is the embedding's
    cdef int map_count

    def __cinit__(self, BlockEncoder encoder not None, embedding, layers, heads):
        """`layers` and `heads` are as in pvqcv/detection/dense/_network.py."""
        self.pack_embedding(encoder, embedding)
        self.nodes[0].layer.outputs, self.map_count = self.embedding.channels, 1
        for layer in layers:
            self.add_layer(layer)
        for head in heads:
            require(within(head.source, 0, len(layers)), "a head reads a map that does not exist")
            self.add_node(head.source, head.weights, head.biases, 1)

    cdef Node *add_node(self, int source, weights, biases, int stride) except NULL:
        require(self.map_count <= MAX_DENSE_LAYERS, "there are too many layers")
        require(within(source, 0, self.map_count - 1), "a layer reads a map that does not exist")
        outputs, size, width, depth = weights.shape
        spare = -outputs % CHANNEL_STEP
        cdef Node *node = &self.nodes[self.map_count]
        node.source, node.halvings = source, self.nodes[source].halvings + (stride == 2)
        require(whole_steps(outputs + spare) and biases.shape == (outputs,) and size == width in (1, 3)
                and depth == self.nodes[source].layer.outputs and stride in (1, 2)
                and node.halvings <= MAX_HALVINGS, "a layer does not fit its input")
        grouped = np.pad(weights.reshape(outputs, -1), ((0, spare), (0, 0)))
        grouped = grouped.reshape(-1, CHANNEL_STEP, size * size * depth // 4, 4).transpose(0, 2, 1, 3)
        node.layer.outputs, node.layer.size, node.layer.stride = outputs + spare, size, stride
        node.layer.weights = <const int8_t *>self.keep(grouped, np.int8)
        node.layer.biases = <const int32_t *>self.keep(np.pad(biases, (0, spare)), np.int32)
        self.map_count += 1
        return node

    cdef int add_layer(self, layer) except -1:
        cdef Node *node = self.add_node(layer.source, layer.weights, layer.biases, layer.stride)
        shape = (node.layer.outputs,)
        require(layer.multipliers.shape == shape and within(layer.shift, 0, 31), "a layer's scaling is wrong")
        node.layer.shift = layer.shift
        node.layer.multipliers = <const uint16_t *>self.keep(layer.multipliers, np.uint16)
        if layer.skip is None:
            return 0
        require(within(layer.skip, 0, self.map_count - 2), "a layer adds a map that does not exist")
        node.skip = layer.skip
        node.layer.skip_shift = self.nodes[node.skip].halvings - node.halvings
        require(layer.skip_weights.shape == shape and node.layer.skip_shift >= 0
                and self.nodes[node.skip].layer.outputs == node.layer.outputs,
                "a layer adds a map of another shape")
        node.layer.skip_weights = <const int32_t *>self.keep(layer.skip_weights, np.int32)
        return 0


cdef struct EmbedJobs:
    const DenseInput *source
    const Rect *tiles
    int tiles_per_job


cdef int embed_tiles(const void *context, int job) noexcept nogil:
    cdef const EmbedJobs *jobs = <const EmbedJobs *>context
    return hog_embed_tiles(jobs.source, jobs.tiles + job, jobs.tiles_per_job)


cdef struct ConvolveJobs:
    ConvolveCells kernel
    const DenseLayer *layer
    const Cell *cells
    int count


cdef int convolve_some_cells(const void *context, int job) noexcept nogil:
    cdef const ConvolveJobs *jobs = <const ConvolveJobs *>context
    cdef int first = job * CELLS_PER_JOB
    jobs.kernel(jobs.layer, jobs.cells + first, min(<int>CELLS_PER_JOB, jobs.count - first))
    return HOG_OK


cdef class DenseMaps:
    """Every map of a dense network on one level of rows x columns blocks. `outputs` holds the heads' sums."""

    cdef PackedDenseNetwork network
    cdef DenseLayer layers[MAX_DENSE_LAYERS + 1]
    cdef Exposure exposure
    cdef int rows, columns
    cdef bint running
    cdef list arrays
    cdef int32_t[:, ::1] cells
    cdef uint8_t[::1] marks
    cdef readonly list outputs

    def __cinit__(self, PackedDenseNetwork network not None, int rows, int columns):
        require(rows > 0 and columns > 0 and <int64_t>rows * columns <= MAX_LEVEL_BLOCKS,
                "the level is empty or too large")
        self.network, self.rows, self.columns, self.arrays, self.outputs = network, rows, columns, [], []
        self.cells = np.empty((rows * columns, 2), np.int32)
        self.marks = np.empty(rows * columns, np.uint8)
        cdef Node *node
        cdef int n
        for n in range(network.map_count):
            node = &network.nodes[n]
            require((rows | columns) % (1 << node.halvings) == 0, "the level does not halve evenly")
            self.layers[n] = node.layer
            self.layers[n].out = self.new_map(node, is_head=n > 0 and node.layer.multipliers == NULL)
            self.layers[n].source = self.layers[node.source].out
            self.layers[n].skip = self.layers[node.skip].out

    cdef Map new_map(self, const Node *node, bint is_head) except *:
        """With a border of zeros, which is the padding and is never written. Heads need none."""
        cdef int border = not is_head
        shape = ((self.rows >> node.halvings) + 2 * border, (self.columns >> node.halvings) + 2 * border,
                 node.layer.outputs)
        values = aligned_zeros(shape, np.int32 if is_head else np.uint8)
        self.arrays.append(values)
        if is_head:
            self.outputs.append(values)
        cdef uint8_t[:, :, ::1] raw = values.view(np.uint8)
        return Map(&raw[border, border, 0], raw.strides[0], raw.strides[1])

    def run(self, int isa, ThreadPool pool, Octaves octaves not None, view,
            const int32_t[:, ::1] tiles not None, *, bint measure_exposure, int margin, bint dot_products,
            bint isolated=False):
        """Compute the cells within `margin` cells of `tiles`: (n, 4) Rects, which may overlap if there is no
        pool. Without `measure_exposure`, the level keeps its last exposure. The cells
        around the tiles keep their old values, or with `isolated` become zeros."""
        cdef DenseInput source
        source.kernels, source.encoder = kernels_for(isa), self.network.encoder.encoder
        source.embedding, source.out = self.network.embedding, self.layers[0].out
        source.source, source.view = octaves.source, checked_view(octaves, view)
        source.exposure = self.exposure
        require(tiles.shape[1] == 4 and tiles.shape[0] <= MAX_LEVEL_BLOCKS and within(margin, 0, 64),
                "expected (n, 4) tiles, and a small margin")
        cdef const Rect *rects = <const Rect *>&tiles[0, 0]
        cdef int i, status = HOG_OK, count = <int>tiles.shape[0]
        for i in range(count):
            require(0 <= rects[i].left < rects[i].right <= self.columns
                    and 0 <= rects[i].top < rects[i].bottom <= self.rows
                    and rects[i].right - rects[i].left <= TILE_COLUMNS
                    and rects[i].bottom - rects[i].top <= TILE_ROWS,
                    "a tile is too large, or outside the level")
        cdef EmbedJobs jobs = EmbedJobs(&source, rects, count if pool is None else 1)
        cdef ConvolveCells kernel = hog_dense_kernel(source.kernels, dot_products)
        cdef ThreadPool workers = pool or ThreadPool()
        require(not self.running, "two threads are using one level's maps")
        self.running = True
        with nogil:
            if isolated:
                self.clear_around(rects, count)
            if measure_exposure:
                status = hog_level_exposure(&source, 2 * self.rows, 2 * self.columns)
            if count and status == HOG_OK:
                status = thread_pool_run(&workers.state, embed_tiles, &jobs, count // jobs.tiles_per_job)
                self.convolve(&workers.state, kernel, rects, count, margin)
        self.exposure, self.running = source.exposure, False
        finish(status)

    cdef void clear_around(self, const Rect *tiles, int count) noexcept nogil:
        cdef Cell *cells = <Cell *>&self.cells[0, 0]
        cdef const Map *out
        cdef int n, i, listed, halvings
        for halvings in range(MAX_HALVINGS + 1):
            listed = hog_list_ring(tiles, count, halvings, self.rows >> halvings, self.columns >> halvings,
                                   &self.marks[0], cells)
            for n in range(self.network.map_count):
                if self.network.nodes[n].halvings == halvings and (n == 0 or self.layers[n].multipliers):
                    out = &self.layers[n].out
                    for i in range(listed):
                        memset(out.origin + cells[i].y * out.row_bytes + cells[i].x * out.cell_bytes, 0,
                               out.cell_bytes)

    cdef void convolve(self, ThreadPoolState *pool, ConvolveCells kernel, const Rect *tiles, int count,
                       int margin) noexcept nogil:
        cdef Cell *cells = <Cell *>&self.cells[0, 0]
        cdef ConvolveJobs jobs = ConvolveJobs(kernel, NULL, cells, 0)
        cdef int n, halvings = -1
        for n in range(1, self.network.map_count):
            if self.network.nodes[n].halvings != halvings:
                halvings = self.network.nodes[n].halvings
                jobs.count = hog_list_cells(tiles, count, halvings, margin, self.rows >> halvings,
                                            self.columns >> halvings, &self.marks[0], cells)
            jobs.layer = &self.layers[n]
            thread_pool_run(pool, convolve_some_cells, &jobs,
                            (jobs.count + CELLS_PER_JOB - 1) // CELLS_PER_JOB)
