"""The heads' sums to candidate boxes: those whose logit `Candidates.add_head` would let pass."""

from bisect import bisect_left
from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pvqcv.detection._internal import LEVEL_STEP, OUTPUTS

from .._designs._channels import channel
from .._designs._pipe import Pipe, count, lookup, position, register, valid_only
from .._designs._storage import Ram, queue
from ..layouts._dense_layout import QUEUE_DEPTH, DenseLayout
from ..layouts._memories import ceil_div
from ..network._program import Program
from ..network._tables import packed, record_layout

SUM_NAMES = ("logit", "shift_x", "shift_y", "width", "height")


class _Sheet(NamedTuple):
    """One anchor's boxes on one level: five of a head's outputs, for every cell of its map."""

    level: int
    anchor: int
    rows: int
    columns: int
    cells: int
    lane_rows: int
    lane_columns: int
    min_logit: int


def _sheets(layout: DenseLayout, program: Program) -> list[_Sheet]:
    network, sums = program.network, range(-(2 ** (layout.head_bits - 1)), 2 ** (layout.head_bits - 1))
    anchors = [(head, unit) for head in network.heads for unit in head.units[::OUTPUTS].tolist()]
    sheets = []
    for level, (rows, columns) in enumerate(program.levels):
        for anchor, (head, unit) in enumerate(anchors):
            side = LEVEL_STEP // network.strides[head.source]
            # By the software's own product in floating point, so that no sum is judged otherwise.
            lowest = sums.start + bisect_left(sums, True, key=lambda each: each * unit > layout.min_logit)
            grid, lane_rows = (rows * side, columns * side), side * ceil_div(rows, program.bands)
            sheets.append(_Sheet(level, anchor, *grid, grid[0] * grid[1], lane_rows, side, lowest))
    return sheets


class Threshold(wiring.Component):
    """The engine gives one output at a time for all cells, so five are stored and then read together.

    Its sums cannot be held back. So it may start five of a head's channels, and no more until they are read.
    """

    def __init__(self, layout: DenseLayout, program: Program) -> None:
        self._layout, self._sheets = layout, _sheets(layout, program)
        self._record = record_layout(self._sheets)
        places = {"level": "level", "anchor": "anchor", "row": "rows", "column": "columns"}
        self.fields = {name: self._record[field].shape for name, field in places.items()}
        self.fields |= dict.fromkeys(SUM_NAMES, signed(layout.head_bits)) | {"found": 1, "last": 1}
        super().__init__(
            {
                "sums": In(valid_only(sum=signed(32))),
                "head_starts": In(1),
                "head_may_start": Out(1, init=1),
                "boxes": Out(channel(**self.fields)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, is_reading, has_room, is_read = Module(), Signal(), Signal(), Signal()
        number = count(m, len(self._sheets), is_read, "sheet_number")
        records = packed(self._sheets, self._record)
        sheet: Any = data.View(self._record, Signal(self._record.size, name="sheet", reset_less=True))
        m.d.sync += sheet.as_value().eq(lookup(records, number.value))
        rams = [Ram(m, name, self._layout.head_memory) for name in SUM_NAMES]
        is_stored = self._store(m, rams, sheet.cells)
        is_begun = self.head_starts & count(m, OUTPUTS, self.head_starts, "begun").last
        m.d.sync += [
            self.head_may_start.eq(is_read | self.head_may_start & ~is_begun),
            is_reading.eq(is_stored | is_reading & ~is_read),
        ]

        goes, is_last = is_reading & has_room, Signal()
        place = position(m, self._layout.head_cells, goes, is_last, "read_place")
        m.d.comb += [is_last.eq(place + 1 == sheet.cells), is_read.eq(goes & is_last)]
        row, column = self._walk(m, sheet, goes, is_last)
        p = Pipe(m, goes, level=sheet.level, anchor=sheet.anchor, row=row, column=column, place=place)
        p.put(last=is_last & number.last, min_logit=sheet.min_logit)
        p.step()
        pipes = [Pipe(m, p.valid) for _ in rams]
        sums = [ram.read(pipe, p.place).as_signed() for ram, pipe in zip(rams, pipes, strict=True)]
        p.wait(pipes[0].stage)
        p.put(**dict(zip(SUM_NAMES, sums, strict=True)))
        p.step(found=p.logit >= p.min_logit)

        box = Cat(getattr(p, name) for name in self.fields)
        boxes = queue(m, "boxes", QUEUE_DEPTH, p.valid & (p.found | p.last), box)
        m.d.sync += has_room.eq(boxes.level < QUEUE_DEPTH - p.stage - 2)
        m.d.comb += [
            self.boxes.valid.eq(boxes.r_rdy),
            Cat(getattr(self.boxes, name) for name in self.fields).eq(boxes.r_data),
            boxes.r_en.eq(self.boxes.ready),
        ]
        return m

    def _store(self, m: Module, rams: list[Ram], cells: Value) -> Value:
        p, is_last = Pipe(m, self.sums.valid, sum=self.sums.payload.sum[: self._layout.head_bits]), Signal()
        place = position(m, self._layout.head_cells, p.valid, is_last, "write_place")
        m.d.comb += is_last.eq(place + 1 == cells)
        output = count(m, OUTPUTS, p.valid & is_last, "output")
        p.step(place=place, output=output.value, last=is_last & output.last)
        for number, ram in enumerate(rams):
            ram.write(p.valid & (p.output == number), p.place, p.sum)
        return p.valid & p.last

    def _walk(self, m: Module, sheet: Any, goes: Value, is_last: Value) -> tuple[Signal, Signal]:
        """The order of `Program.head_sums`: lane by lane, and then on to each lane's next cell."""
        row, y = (Signal(self.fields["row"], name=name) for name in ("row", "y"))
        column, x = (Signal(self.fields["column"], name=name) for name in ("column", "x"))
        last_column = register(m, sheet.columns - sheet.lane_columns, "last_column")
        last_row = register(m, sheet.rows - sheet.lane_rows, "last_row")
        with m.If(goes):
            with m.If(is_last):
                m.d.sync += Cat(row, column, y, x).eq(0)
            with m.Elif(column < last_column):
                m.d.sync += column.eq(column + sheet.lane_columns)
            with m.Elif(row < last_row):
                m.d.sync += [column.eq(x), row.eq(row + sheet.lane_rows)]
            with m.Else():
                wraps = x + 1 == sheet.lane_columns
                m.d.sync += [each.eq(Mux(wraps, 0, x + 1)) for each in (x, column)]
                m.d.sync += [each.eq(y + wraps) for each in (y, row)]
        return row, column
