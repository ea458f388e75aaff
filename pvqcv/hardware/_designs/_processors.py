"""The paper's processors: fig. 6 from pixels to responses, and fig. 7 from descriptors to matches."""

from typing import Any

from amaranth import Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..layouts._layout import FEATURE_BITS, PIXEL_BITS
from ..layouts._processor_layout import BLOCK_AREA, BlockGrid
from ._block_buffer import BlockBuffer
from ._block_encoder import BlockEncoder
from ._channels import channel
from ._convolver import Convolver, output_stream
from ._database import Database
from ._dot import WEIGHT
from ._matcher import Matcher, match_stream
from ._pipe import Pipe, count
from ._signed_encoder import SignedEncoder
from ._transform import Transform


class ConvolutionProcessor(wiring.Component):
    """Fig. 6. For each band of blocks, `weights` takes every table, and each gives a band of `responses`."""

    def __init__(self, grid: BlockGrid, k: int) -> None:
        self._grid, self._k = grid, k
        ports = {"pixels": In(channel(grey=PIXEL_BITS)), "weights": In(channel(weight=WEIGHT))}
        super().__init__(ports | {"responses": Out(output_stream(k))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.transform = transform = Transform(self._grid)
        m.submodules.block_encoder = encoder = BlockEncoder(self._k)
        m.submodules.buffer = buffer = BlockBuffer(self._grid, self._k)
        m.submodules.convolver = convolver = Convolver(BLOCK_AREA - 1, self._k)
        wiring.connect(m, wiring.flipped(self.pixels), transform.pixels)
        wiring.connect(m, transform.coefficients, encoder.coefficients)
        wiring.connect(m, encoder.blocks, buffer.blocks)
        wiring.connect(m, wiring.flipped(self.weights), buffer.weights)
        wiring.connect(m, buffer.load, convolver.load)
        wiring.connect(m, buffer.vector, convolver.vector)
        wiring.connect(m, convolver.result, wiring.flipped(self.responses))
        m.d.comb += [transform.may_send.eq(encoder.has_room), encoder.may_send.eq(buffer.has_room)]
        return m


class KeypointProcessor(wiring.Component):
    """Fig. 7, without its optional transform. A descriptor is n elements, all with `store` high or all low.

    One that is stored takes the next place in the database, and once that is full, the oldest. Any other is
    a query, and gives one of `matches`. The similarity is 0 while the database is empty.
    """

    def __init__(self, n: int, k: int, capacity: int) -> None:
        self._n, self._k, self._capacity = n, k, capacity
        ports = {"descriptors": In(channel(value=signed(FEATURE_BITS), store=1))}
        super().__init__(ports | {"matches": Out(match_stream(k))})

    def elaborate(self, platform: Any) -> Module:
        m, port = Module(), self.descriptors
        m.submodules.signed_encoder = encoder = SignedEncoder(self._n, self._k, FEATURE_BITS)
        m.submodules.database = database = Database(self._n, self._k, self._capacity)
        m.submodules.matcher = matcher = Matcher(self._n, self._k)
        wiring.connect(m, encoder.codes, database.codes)
        wiring.connect(m, database.vector, matcher.vector)
        wiring.connect(m, matcher.result, wiring.flipped(self.matches))

        taken = port.valid & port.ready
        place = count(m, self._n, taken, "place")
        Pipe(m, taken & port.store).send(encoder.elements, value=port.value)
        Pipe(m, taken & ~port.store).send(matcher.load, index=place.value, weight=port.value)
        ended, searching = taken & place.last, Signal()
        m.d.sync += [database.expect.eq(ended & port.store), database.search.eq(ended & ~port.store)]
        m.d.sync += searching.eq(
            ended & ~port.store | searching & ~(matcher.vector.valid & matcher.vector.payload.last)
        )
        m.d.sync += port.ready.eq(encoder.has_room & ~ended & ~searching)
        return m
