"""An output channel's weights as a list of 4-bit codes, one for each pulse.

A code's low three bits step on through the inputs, and its high bit says whether that input is subtracted.
A weight of 3 is one step and then two steps of 0. A step of 7 is a jump over zeros, and adds nothing.
"""

import numpy as np
from numpy.typing import NDArray

CODE_BITS = 4
JUMP, NEGATIVE = 7, 8
LONG_JUMP = 28  # with the high bit; under 32, so that no step passes a whole group of inputs


def pulse_list(weights: NDArray[np.integer]) -> list[int]:
    codes, position = [], 0
    for index in np.flatnonzero(weights).tolist():
        long_jumps, rest = divmod(index - position, LONG_JUMP)
        jumps, step = divmod(rest, JUMP)
        weight, position = int(weights[index]), index
        sign = NEGATIVE * (weight < 0)
        codes += [JUMP | NEGATIVE] * long_jumps + [JUMP] * jumps + [step | sign] + [sign] * (abs(weight) - 1)
    return codes or [JUMP]
