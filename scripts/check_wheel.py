"""Check an installed wheel, on any platform: python scripts/check_wheel.py

It must have vector kernels, each of which gives the reference's boxes on the sample clip, and it must count.
"""

import os
import sys
from pathlib import Path

import numpy as np

import pvqcv
from pvqcv.core._internal import supported_isas

CHECKOUT = Path(__file__).resolve().parents[1]
CLIP = CHECKOUT / "data" / "street.mp4"


def main() -> None:
    if Path(pvqcv.__file__).resolve().parents[1] == CHECKOUT:
        sys.exit("pvqcv was imported from the checkout, not from a wheel")
    if supported_isas() == ["portable"]:
        sys.exit("the wheel has no vector kernels for this CPU")
    image = next(iter(pvqcv.detect(CLIP))).image
    expected = pvqcv.Detector(reference=True).detect(image)
    for isa in supported_isas():
        os.environ["PVQCV_SIMD"] = isa
        found = pvqcv.Detector().detect(image)
        if not len(found) or not np.array_equal(found.xyxy, expected.xyxy):
            sys.exit(f"{isa} gives {found.xyxy}, and the reference {expected.xyxy}")
    line = pvqcv.count(CLIP, lines=[[300, 130, 300, 500]])["lines"][0]
    if not line["in"] + line["out"]:
        sys.exit("nobody was counted")
    print(f"{', '.join(supported_isas())} equal the reference; {line['in']} in, {line['out']} out")


if __name__ == "__main__":
    main()
