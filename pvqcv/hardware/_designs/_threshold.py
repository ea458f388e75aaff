"""Scores to candidate boxes: the windows that the detector's `best_windows` keeps, and `WindowPlan.boxes`."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..layouts._layout import SCORE_BITS
from ..layouts._pyramid_layout import Pyramid
from ._channels import channel
from ._pipe import Pipe, count, position
from ._scorer import SCORES
from ._storage import Ram


def box_fields(pyramid: Pyramid) -> dict[str, Any]:
    edges = dict.fromkeys(("left", "top", "right", "bottom"), signed(pyramid.edge_bits))
    window = range(max(pyramid.plan.window_count, 2))
    return edges | {"score": signed(SCORE_BITS), "window": window, "found": 1, "last": 1}


class Threshold(wiring.Component):
    """A frame's `last` window is always sent, to mark its end. Only it can have `found` low."""

    def __init__(self, pyramid: Pyramid) -> None:
        self._pyramid = pyramid
        ports = {"scores": In(SCORES), "min_score": In(signed(SCORE_BITS))}
        super().__init__(ports | {"boxes": Out(channel(**box_fields(pyramid)))})

    def elaborate(self, platform: Any) -> Module:
        m, pyramid, boxes = Module(), self._pyramid, self.boxes
        idle = Signal(init=1)  # scores come dozens of cycles apart, so one is handled at a time
        m.d.comb += self.scores.ready.eq(idle)
        taken = self.scores.valid & idle
        p = Pipe(m, taken)
        p.step(score=self.scores.payload.score, ends=self.scores.payload.ends)

        # Rows and columns of windows are numbered on from level to level.
        row = count(m, len(pyramid.edges["rows"]), p.valid & p.ends.row, "row")
        last, level_ends = p.ends.row & row.last, p.ends.frame
        column, first = (
            Signal(range(len(pyramid.edges["columns"]) + 1), name=n) for n in ("column", "first")
        )
        following = Mux(last, 0, Mux(p.ends.row & ~level_ends, first, column + 1))
        with m.If(p.valid):
            m.d.sync += [column.eq(following), first.eq(Mux(level_ends, following, first))]
        window = position(m, pyramid.plan.window_count, p.valid, last, "window")
        p.step(row=row.value, column=column, window=window, last=last, found=p.score >= self.min_score)

        p.put(sides=self._table(m, "columns").read(p, p.column))
        heights = self._table(m, "rows").read(p, p.row)
        fields = {name: getattr(p, name) for name in ("score", "window", "found", "last")}
        sides, wanted = p.sides, p.found | p.last
        with m.If(p.valid):
            m.d.sync += [Cat(boxes.left, boxes.right).eq(sides), Cat(boxes.top, boxes.bottom).eq(heights)]
            m.d.sync += [getattr(boxes, name).eq(value) for name, value in fields.items()]
        m.d.sync += boxes.valid.eq(p.valid & wanted | boxes.valid & ~boxes.ready)
        m.d.sync += idle.eq(idle & ~taken | p.valid & ~wanted | boxes.valid & boxes.ready)
        return m

    def _table(self, m: Module, name: str) -> Ram:
        bits = self._pyramid.edge_bits
        low, high = (self._pyramid.edges[name] % 2**bits).T
        return Ram(m, name, self._pyramid.edge_memories[name], (low | high << bits).tolist())
