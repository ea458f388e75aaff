# The tiles of a zoom level, for fusion.pyx. Reference: pvqcv/detection/dense/_zoom.py.

cdef enum:
    TILE = 32
    TILE_BLOCKS = 4
    MAX_RUN_ROWS = 4  # tiles of one rectangle: TILE_ROWS and TILE_COLUMNS of detector/dense/dense.h
    MAX_RUN_COLUMNS = 16

cdef double CLEARANCE = 2.0, EXPLAINED = 0.6


cdef struct TileGrid:
    const uint8_t *mask  # NULL if the level is run whole
    double corner[2]
    double zoom[2]
    Py_ssize_t size[2]  # columns, rows


cdef struct TileRange:
    Py_ssize_t first[2]
    Py_ssize_t end[2]


cdef TileGrid tile_grid(level, const uint8_t[:, ::1] mask) except *:
    cdef TileGrid grid
    grid.corner[0], grid.corner[1], grid.zoom[0], grid.zoom[1] = level.placement
    grid.mask, grid.size[0], grid.size[1] = NULL, 0, 0
    if mask is not None:
        if not (mask.shape[0] and mask.shape[1]):
            raise ValueError("the mask has no tiles")
        grid.mask, grid.size[0], grid.size[1] = &mask[0, 0], mask.shape[1], mask.shape[0]
    return grid


cdef TileRange tiles_under(const TileGrid *grid, const double *box, double margin) noexcept nogil:
    cdef TileRange tiles
    cdef double low, high
    cdef int i
    for i in range(2):
        low = floor((box[i] / grid.zoom[i] - grid.corner[i] - margin) / <double>TILE)
        high = ceil((box[i + 2] / grid.zoom[i] - grid.corner[i] + margin) / <double>TILE)
        tiles.first[i] = <Py_ssize_t>clip(low, 0, grid.size[i])
        tiles.end[i] = <Py_ssize_t>clip(high, 0, grid.size[i])
    return tiles


cdef Py_ssize_t count_unset(const TileGrid *grid, TileRange tiles) noexcept nogil:
    cdef Py_ssize_t x, y, count = 0
    for y in range(tiles.first[1], tiles.end[1]):
        for x in range(tiles.first[0], tiles.end[0]):
            count += not grid.mask[y * grid.size[0] + x]
    return count


cdef bint is_seen_whole(const TileGrid *grid, const double *box) noexcept nogil:
    cdef TileRange tiles = tiles_under(grid, box, CLEARANCE)
    return tiles.first[0] < tiles.end[0] and tiles.first[1] < tiles.end[1] and not count_unset(grid, tiles)


cdef inline double longer_side(const TileGrid *grid, const double *box) noexcept nogil:
    return max((box[2] - box[0]) / grid.zoom[0], (box[3] - box[1]) / grid.zoom[1])


def hinted_tiles(const double[:, ::1] boxes not None, const double[:] logits not None, level, rule):
    """The tiles around these clusters, which come strongest first, for as long as `max_tiles` allows."""
    if boxes.shape[1] != 4 or boxes.shape[0] != logits.shape[0]:
        raise ValueError("expected (n, 4) boxes and n logits")
    cdef uint8_t[:, ::1] mask = np.zeros(level.tile_grid, np.uint8)
    cdef TileGrid grid = tile_grid(level, mask)
    cdef double min_logit = rule.min_logit, sure_logit = rule.sure_logit
    cdef double min_sure_size = rule.min_sure_size, max_size = rule.max_size, context = rule.context
    cdef Py_ssize_t i, j, x, y, new, room = rule.max_tiles, last_sure = -1
    cdef TileRange tiles
    cdef bint explained
    with nogil:
        for i in range(boxes.shape[0]):
            if logits[i] >= sure_logit:
                last_sure = i
        for i in range(boxes.shape[0]):
            if not (logits[i] > min_logit and longer_side(&grid, &boxes[i, 0]) < max_size):
                continue
            explained = False
            for j in range(last_sure + 1):
                explained |= (shared_area(&boxes[i, 0], &boxes[j, 0]) > EXPLAINED * area(&boxes[i, 0])
                              and logits[j] >= sure_logit
                              and min_sure_size <= longer_side(&grid, &boxes[j, 0]) < 2 * max_size)
            if explained:
                continue
            tiles = tiles_under(&grid, &boxes[i, 0], context)
            new = count_unset(&grid, tiles)
            if new <= room:
                room -= new
                for y in range(tiles.first[1], tiles.end[1]):
                    for x in range(tiles.first[0], tiles.end[0]):
                        mask[y, x] = 1
    return mask.base


def mask_rectangles(const uint8_t[:, ::1] mask not None):
    """Rectangles of blocks that cover the mask's tiles once each, small enough for `DenseMaps.run`."""
    cdef uint8_t[:, ::1] left = np.array(mask)
    cdef int32_t[:, ::1] found = np.empty((np.count_nonzero(left), 4), np.int32)
    cdef Py_ssize_t x, y, right, bottom, count = 0
    with nogil:
        for y in range(left.shape[0]):
            for x in range(left.shape[1]):
                if not left[y, x]:
                    continue
                right, bottom = x, y
                while right < min(left.shape[1], x + MAX_RUN_COLUMNS) and left[y, right]:
                    right += 1
                while bottom < min(left.shape[0], y + MAX_RUN_ROWS):
                    if memchr(&left[bottom, x], 0, right - x):
                        break
                    memset(&left[bottom, x], 0, right - x)
                    bottom += 1
                found[count, 0], found[count, 1] = TILE_BLOCKS * x, TILE_BLOCKS * y
                found[count, 2], found[count, 3] = TILE_BLOCKS * right, TILE_BLOCKS * bottom
                count += 1
    return found.base[:count]


def tiles_over(level, const double[:, ::1] rectangles not None, uint8_t[:, ::1] current not None):
    """The blocks of a level that rectangles of the frame touch. Their tiles of `current` become 0."""
    cdef TileGrid grid = tile_grid(level, current)
    cdef Py_ssize_t size[2]
    cdef Py_ssize_t most[2]
    size[0], size[1] = level.columns, level.rows
    most[0], most[1] = 64, 16  # blocks, as in MAX_RUN_COLUMNS and MAX_RUN_ROWS
    if (rectangles.shape[1] != 4
            or size[0] != TILE_BLOCKS * grid.size[0] or size[1] != TILE_BLOCKS * grid.size[1]):
        raise ValueError("expected (n, 4) rectangles, and a mask of the level's tiles")
    cdef Py_ssize_t n, x, y, count = 0, room = (size[0] // most[0] + 1) * (size[1] // most[1] + 1)
    cdef int32_t[:, ::1] found = np.empty((room * rectangles.shape[0], 4), np.int32)
    cdef TileRange blocks
    cdef double block = <double>TILE / <double>TILE_BLOCKS
    cdef int i
    with nogil:
        for n in range(rectangles.shape[0]):
            for i in range(2):
                blocks.first[i] = <Py_ssize_t>clip(
                    (rectangles[n, i] / grid.zoom[i] - grid.corner[i]) / block, 0, size[i])
                blocks.end[i] = <Py_ssize_t>clip(
                    ceil((rectangles[n, i + 2] / grid.zoom[i] - grid.corner[i]) / block), 0, size[i])
            if blocks.first[0] >= blocks.end[0] or blocks.first[1] >= blocks.end[1]:
                continue
            for y in range(blocks.first[1] // TILE_BLOCKS, (blocks.end[1] - 1) // TILE_BLOCKS + 1):
                for x in range(blocks.first[0] // TILE_BLOCKS, (blocks.end[0] - 1) // TILE_BLOCKS + 1):
                    current[y, x] = 0
            for x in range(blocks.first[0], blocks.end[0], 64):
                for y in range(blocks.first[1], blocks.end[1], 16):
                    found[count, 0], found[count, 2] = x, min(x + most[0], blocks.end[0])
                    found[count, 1], found[count, 3] = y, min(y + most[1], blocks.end[1])
                    count += 1
    return found.base[:count]
