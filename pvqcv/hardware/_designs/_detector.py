"""The streaming detector: one pyramid level's pixels in, its first-stage window scores out."""

from typing import Any

import numpy as np
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from pvqcv.detection._internal import BLOCK_BINS

from ..layouts._layout import PIXEL_BITS, Layout
from ._cells import Cells
from ._encoder import Encoder
from ._gradients import Gradients
from ._pipe import ENDS, Pipe, ready_valid
from ._scorer import SCORES, Scorer


class StreamingDetector(wiring.Component):
    """Takes a pixel a cycle. The flags give each picture's size, so levels can follow each other."""

    pixels: In(ready_valid(grey=PIXEL_BITS, ends=ENDS))
    scores: Out(SCORES)

    def __init__(self, layout: Layout, weights: NDArray[np.int8], gain_floor_bits: int) -> None:
        self._layout, self._weights, self._gain_floor_bits = layout, weights, gain_floor_bits
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.gradients = gradients = Gradients(self._layout)
        m.submodules.cells = cells = Cells(self._layout)
        m.submodules.encoder = encoder = Encoder(BLOCK_BINS, self._layout.k, self._gain_floor_bits)
        m.submodules.scorer = scorer = Scorer(self._layout, self._weights)

        p = Pipe(m, self.pixels.valid, pixel=self.pixels.payload)
        p.step(keep=self.pixels.ready)
        p.send(gradients.pixels, grey=p.pixel.grey, ends=p.pixel.ends)
        wiring.connect(m, gradients.quarters, cells.quarters)
        wiring.connect(m, cells.bins, encoder.bins)
        wiring.connect(m, encoder.pulses, scorer.pulses)
        wiring.connect(m, scorer.scores, wiring.flipped(self.scores))
        m.d.comb += [
            self.pixels.ready.eq(cells.has_room),
            cells.may_send.eq(encoder.has_room),
            encoder.may_send.eq(scorer.has_room),
        ]
        return m
