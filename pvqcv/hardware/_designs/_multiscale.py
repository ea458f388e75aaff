"""The multi-scale detector: grey frames in, and the SVM's candidate boxes at every scale out."""

from typing import Any

import numpy as np
from amaranth import Module, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from ..layouts._layout import PIXEL_BITS, SCORE_BITS, Layout
from ..layouts._pyramid_layout import BANKS, Pyramid
from ._channels import Source, arbitrate, channel, frame_buffer_ports
from ._detector import StreamingDetector
from ._octaves import OctaveWriter
from ._pipe import register
from ._scaler import Scaler
from ._threshold import Threshold, box_fields


class MultiscaleDetector(wiring.Component):
    """`writes`, `reads` and `data` lead to the frame buffer. See docs/reference/fpga-designs.md."""

    def __init__(
        self, pyramid: Pyramid, layout: Layout, weights: NDArray[np.int8], gain_floor_bits: int
    ) -> None:
        self._pyramid = pyramid
        self._detectors = [
            StreamingDetector(layout, weights, gain_floor_bits) for _ in range(pyramid.pipelines)
        ]
        pipeline = range(max(pyramid.pipelines, 2))
        super().__init__(
            {
                "pixels": In(channel(grey=PIXEL_BITS)),
                "min_score": In(signed(SCORE_BITS)),
                "boxes": Out(channel(**box_fields(pyramid), pipeline=pipeline)),
                **frame_buffer_ports(pyramid.address_bits, pyramid.row_words(0), pyramid.pipelines),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.octaves = octaves = OctaveWriter(self._pyramid)
        wiring.connect(m, wiring.flipped(self.pixels), octaves.pixels)
        wiring.connect(m, octaves.writes, wiring.flipped(self.writes))
        word, last = register(m, self.data.word, "word"), register(m, self.data.last, "last")

        reads, boxes = [], []
        for number, detector in enumerate(self._detectors):
            m.submodules[f"scaler{number}"] = scaler = Scaler(self._pyramid)
            m.submodules[f"detector{number}"] = detector
            m.submodules[f"threshold{number}"] = threshold = Threshold(self._pyramid)
            wiring.connect(m, scaler.pixels, detector.pixels)
            wiring.connect(m, detector.scores, threshold.scores)
            m.d.sync += scaler.data.valid.eq(self.data.valid & (self.data.pipeline == number))
            m.d.comb += [
                scaler.data.word.eq(word),
                scaler.data.last.eq(last),
                scaler.full.eq(octaves.full.word_select(number, BANKS)),
                octaves.free.word_select(number, BANKS).eq(scaler.free),
                threshold.min_score.eq(self.min_score),
            ]
            address = scaler.reads.address | number << len(scaler.reads.address)
            reads.append(Source.of(scaler.reads, address=address, pipeline=number))
            boxes.append(Source.of(threshold.boxes, pipeline=number))
        arbitrate(m, reads, self.reads)
        arbitrate(m, boxes, self.boxes)
        return m
