# The crop network's part of detector.pyx.

cdef extern from "detector/svm/crop_network.h" nogil:
    enum: BATCH, CHANNEL_STEP, LOG_GAIN_LEVELS, MAX_QUARTERS, COLOUR_FEATURES

    ctypedef struct CropList:
        SourceImage source
        const Crop *items
        int count

    ctypedef struct Grid:
        int rows, columns, stride

    ctypedef struct Embedding:
        int channels
        const int16_t *pulse_weights
        const int16_t *log_gain_weights
        const int16_t *colour_weights

    ctypedef struct Shape:
        int rows, columns, channels

    ctypedef struct Layer:
        Shape source "in"
        Shape out
        int height, width, stride, padding, shift
        const int16_t *weights
        const int32_t *biases

    int block_count(int, int)
    int hog_rescore(const RowKernels *, Encoder, Grid, Embedding, const Layer *, int, CropList, int32_t *)
    int hog_describe_crops(const RowKernels *, Encoder, Grid, CropList, uint8_t *, uint16_t *, uint8_t *,
                           int8_t *)


cdef Grid checked_grid(int rows, int columns, int stride) except *:
    require(within(rows, 2, MAX_QUARTERS) and within(columns, 2, MAX_QUARTERS) and within(stride, 1, 2),
            "the grid is out of range")
    return Grid(rows, columns, stride)


cdef inline bint whole_steps(Py_ssize_t channels) noexcept:
    return within(channels, 1, 1024) and channels % CHANNEL_STEP == 0


cdef class Crops:
    """Views of an image and its octaves. Each is a ViewRow without borders."""

    cdef CropList crops
    cdef Octaves octaves

    def __cinit__(self, Octaves octaves not None, const int64_t[:, ::1] rois not None):
        require(rois.shape[1] == VIEW_FIELDS and rois.shape[0] <= LONGEST_SIDE, "expected (n, 9) rois")
        cdef int i, count = <int>rois.shape[0]
        cdef const ViewRow *view
        cdef AxisRow x, y
        cdef Crop *items = <Crop *>PyMem_Malloc(count * sizeof(Crop))
        if items == NULL:
            raise MemoryError()
        self.octaves = octaves
        self.crops = CropList(octaves.source, items, count)
        for i in range(count):
            view = <const ViewRow *>&rois[i, 0]
            items[i].image, items[i].octave = octaves.at(view.octave), <int>view.octave
            x, y = view.across, view.down
            items[i].columns = checked_axis(x.start, x.span, x.size, 0, across=True)
            items[i].rows = checked_axis(y.start, y.span, y.size, 0, across=False)
            require(x.border == y.border == 0 and max(x.size, y.size) <= 8 * MAX_QUARTERS,
                    "a crop has a border, or is too large")

    def __dealloc__(self):
        PyMem_Free(<void *>self.crops.items)


def describe_crops(int isa, BlockEncoder encoder not None, grid, Crops rois not None):
    """Each crop's pulses, scales, log gains and colour features. `grid` is rows, columns and stride."""
    cdef const RowKernels *kernels = kernels_for(isa)
    cdef Grid g = checked_grid(grid[0], grid[1], grid[2])
    shape = (rois.crops.count, block_count(g.rows, g.stride), block_count(g.columns, g.stride))
    cdef uint8_t[:, :, :, ::1] pulses = np.empty((*shape, BLOCK_BINS), np.uint8)
    cdef uint16_t[:, :, ::1] scales = np.empty(shape, np.uint16)
    cdef uint8_t[:, :, ::1] log_gain = np.empty(shape, np.uint8)
    cdef int8_t[:, :, :, ::1] colours = np.empty((*shape, 4 * COLOUR_FEATURES), np.int8)
    cdef int status
    with nogil:
        status = hog_describe_crops(kernels, encoder.encoder, g, rois.crops, &pulses[0, 0, 0, 0],
                                    &scales[0, 0, 0], &log_gain[0, 0, 0], &colours[0, 0, 0, 0])
    finish(status)
    return pulses.base, scales.base, log_gain.base, colours.base


cdef struct NetworkJobs:
    const RowKernels *kernels
    Encoder encoder
    Grid grid
    Embedding embedding
    const Layer *layers
    int layer_count, crops_per_job
    CropList crops
    int32_t *results


cdef int rescore_crops(const void *context, int job) noexcept nogil:
    cdef const NetworkJobs *jobs = <const NetworkJobs *>context
    cdef ptrdiff_t first = job * jobs.crops_per_job
    cdef CropList crops = CropList(jobs.crops.source, jobs.crops.items + first,
                                   min(jobs.crops_per_job, jobs.crops.count - first))
    return hog_rescore(jobs.kernels, jobs.encoder, jobs.grid, jobs.embedding, jobs.layers, jobs.layer_count,
                       crops, jobs.results + first * CHANNEL_STEP)


def aligned_zeros(shape, dtype):
    """On a cache line, with room behind for a kernel that reads a whole vector."""
    size = np.prod(shape) * np.dtype(dtype).itemsize
    spare = np.zeros(size + 128, np.uint8)
    return spare[-spare.ctypes.data % 64:][:size].view(dtype).reshape(shape)


cdef class PackedWeights:
    """What both networks have: an encoder, a first layer, and aligned copies of their arrays."""

    cdef BlockEncoder encoder
    cdef Embedding embedding
    cdef list arrays

    cdef int pack_embedding(self, BlockEncoder encoder, embedding) except -1:
        self.encoder, self.arrays = encoder, []
        pulse_weights, log_gain_weights, colour_weights = embedding
        _, channels = pulse_weights.shape
        require(whole_steps(channels) and pulse_weights.shape == (BLOCK_BINS, channels)
                and log_gain_weights.shape == (LOG_GAIN_LEVELS, channels)
                and colour_weights.shape == (4 * COLOUR_FEATURES, channels),
                "the first layer has the wrong shape")
        self.embedding = Embedding(channels, <const int16_t *>self.keep(pulse_weights, np.int16),
                                   <const int16_t *>self.keep(log_gain_weights, np.int16),
                                   <const int16_t *>self.keep(colour_weights, np.int16))
        return 0

    cdef const void *keep(self, array, dtype) except NULL:
        aligned = aligned_zeros(array.size, dtype)
        aligned[:] = array.astype(dtype, casting="safe").ravel()
        self.arrays.append(aligned)
        cdef const uint8_t[::1] view = aligned.view(np.uint8)
        return &view[0]


cdef class PackedCropNetwork(PackedWeights):
    """A crop network's weights, copied into the order and alignment that the kernels read."""

    cdef Grid grid
    cdef Layer layers[MAX_LAYERS]
    cdef int layer_count, outputs

    def __cinit__(self, BlockEncoder encoder not None, grid, embedding, layers):
        """Each layer is (out, height, width, in) weights, biases, stride, padding and shift."""
        self.grid = checked_grid(grid[0], grid[1], grid[2])
        self.pack_embedding(encoder, embedding)
        cdef Shape shape = Shape(block_count(self.grid.rows, self.grid.stride),
                                 block_count(self.grid.columns, self.grid.stride), self.embedding.channels)
        for weights, biases, stride, padding, shift in layers:
            require(self.layer_count < MAX_LAYERS, "there are too many layers")
            self.layers[self.layer_count] = self.pack(shape, weights, biases, stride, padding, shift)
            shape = self.layers[self.layer_count].out
            self.layer_count += 1
            self.outputs = len(biases)
        require(self.layer_count > 0 and shape.rows == shape.columns == 1 and shape.channels == CHANNEL_STEP,
                "the last layer must give one short vector")

    cdef Layer pack(self, Shape source, weights, biases, int stride, int padding, int shift) except *:
        outputs, height, width, depth = weights.shape
        spare = -outputs % CHANNEL_STEP
        require(whole_steps(outputs + spare) and biases.shape == (outputs,) and depth == source.channels
                and within(stride, 1, 8) and within(shift, 0, 31)
                and within(padding, 0, min(height, width) // 2)
                and within(height, padding + 1, source.rows + padding)
                and within(width, padding + 1, source.columns + padding), "a layer does not fit its input")
        grouped = np.pad(weights.reshape(outputs, -1), ((0, spare), (0, 0)))
        grouped = grouped.reshape(-1, CHANNEL_STEP, height * width * depth // 2, 2).transpose(0, 2, 1, 3)
        cdef Layer layer
        layer.source = source
        layer.out = Shape((source.rows + 2 * padding - height) // stride + 1,
                          (source.columns + 2 * padding - width) // stride + 1, outputs + spare)
        layer.height, layer.width = height, width
        layer.stride, layer.padding, layer.shift = stride, padding, shift
        layer.weights = <const int16_t *>self.keep(grouped, np.int16)
        layer.biases = <const int32_t *>self.keep(np.pad(biases, (0, spare)), np.int32)
        return layer

    def run(self, int isa, ThreadPool pool, Crops rois not None):
        cdef int status, count = rois.crops.count
        cdef int32_t[:, ::1] results = np.empty((count, CHANNEL_STEP), np.int32)
        cdef NetworkJobs jobs = NetworkJobs(
            kernels_for(isa), self.encoder.encoder, self.grid, self.embedding, &self.layers[0],
            self.layer_count, count if pool is None else BATCH, rois.crops, &results[0, 0])
        with nogil:
            if pool is None:
                status = rescore_crops(&jobs, 0)
            else:
                status = thread_pool_run(&pool.state, rescore_crops, &jobs, (count + BATCH - 1) // BATCH)
        finish(status)
        return results.base[:, :self.outputs]
