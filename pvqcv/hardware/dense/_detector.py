"""The stages joined: colour frames in, and the dense network's candidate boxes on every level out."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from pvqcv.detection._internal import BLOCK_BINS

from .._designs._channels import Source, arbitrate, frame_buffer_ports
from .._designs._encoder import Encoder
from .._designs._gradients import Gradients
from .._designs._pipe import Pipe, register
from .._designs._scaler import Scaler
from ..layouts._dense_layout import COLOUR_BURST, DenseLayout
from ..layouts._pyramid_layout import BANKS
from ..network._engine import NetworkEngine
from ..network._program import Program
from ._blocks import Blocks
from ._candidates import Threshold
from ._colour_features import ColourFeatures
from ._first_layer import FirstLayer
from ._frame_writer import FrameWriter


class DenseDetector(wiring.Component):
    """docs/reference/fpga-designs.md describes each port."""

    def __init__(self, layout: DenseLayout, program: Program) -> None:
        self._layout, self._program, pyramid = layout, program, layout.pyramid
        self._writer, self._threshold = FrameWriter(layout), Threshold(layout, program)
        self._engine = NetworkEngine(program, paces_heads=True)
        ports = {
            "pixels": self._writer.signature.members["pixels"],
            "boxes": Out(self._threshold.boxes.signature),
            **frame_buffer_ports(pyramid.address_bits, max(pyramid.row_words(0), COLOUR_BURST), readers=2),
        }
        if program.multiplies:
            ports["weights"] = self._engine.signature.members["weights"]
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, layout, engine, threshold = Module(), self._layout, self._engine, self._threshold
        m.submodules.writer = self._writer
        m.submodules.scaler = scaler = Scaler(layout.pyramid)
        m.submodules.colour = colour = ColourFeatures(layout)
        m.submodules.gradients = gradients = Gradients(layout.gradients)
        m.submodules.blocks = blocks = Blocks(layout)
        m.submodules.encoder = encoder = Encoder(BLOCK_BINS, layout.k, layout.gain_floor_bits)
        m.submodules.first_layer = first_layer = FirstLayer(layout, self._program.network.embedding)
        m.submodules.network, m.submodules.candidates = engine, threshold
        self._share_frames(m, scaler, colour)

        p = Pipe(m, scaler.pixels.valid, pixel=scaler.pixels.payload)
        p.step(keep=scaler.pixels.ready)
        p.send(gradients.pixels, grey=p.pixel.grey, ends=p.pixel.ends)
        wiring.connect(m, gradients.quarters, blocks.quarters)
        wiring.connect(m, blocks.bins, encoder.bins, first_layer.bins)
        wiring.connect(m, encoder.pulses, first_layer.pulses)
        wiring.connect(m, colour.colours, first_layer.colours)
        wiring.connect(m, first_layer.activations, engine.activations)
        wiring.connect(m, engine.sums, threshold.sums)
        wiring.connect(m, threshold.boxes, wiring.flipped(self.boxes))
        if self._program.multiplies:
            wiring.connect(m, wiring.flipped(self.weights), engine.weights)
        m.d.comb += [
            scaler.pixels.ready.eq(blocks.has_room),
            blocks.may_send.eq(encoder.has_room),
            encoder.may_send.eq(first_layer.has_room),
        ]
        # A channel takes dozens of cycles, so these two have time to cross the chip.
        m.d.sync += [
            threshold.head_starts.eq(engine.head_starts),
            engine.head_may_start.eq(threshold.head_may_start),
        ]
        return m

    def _share_frames(self, m: Module, scaler: Scaler, colour: ColourFeatures) -> None:
        """A bank is free once both of its readers have finished with it."""
        writer, word = self._writer, register(m, self.data.word, "word")
        wiring.connect(m, wiring.flipped(self.pixels), writer.pixels)
        wiring.connect(m, writer.writes, wiring.flipped(self.writes))
        m.d.sync += scaler.data.last.eq(self.data.last)
        finished, reads = [Signal(BANKS, name=f"finished{number}") for number in range(2)], []
        m.d.comb += writer.free.eq(finished[0] & finished[1])
        readers: list[Any] = [scaler, colour]
        for number, reader in enumerate(readers):
            m.d.sync += [
                reader.data.valid.eq(self.data.valid & (self.data.pipeline == number)),
                finished[number].eq(finished[number] & ~writer.free | reader.free),
            ]
            m.d.comb += [reader.data.word.eq(word), reader.full.eq(writer.full & ~finished[number])]
            reads.append(Source.of(reader.reads, pipeline=number))
        arbitrate(m, reads, self.reads)
