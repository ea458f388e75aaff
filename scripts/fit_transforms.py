"""Fit the bundled SIFT and ORB transforms on the person-free training pictures of INRIA Person.

    python scripts/fit_transforms.py INRIA/Train/neg

The data set is by N. Dalal and B. Triggs. A transform holds only a mean and principal axes.
"""

import argparse
from pathlib import Path

import numpy as np

import pvqcv
from pvqcv.matching import DescriptorTransform
from pvqcv.matching._features import DEFAULT_KEYPOINTS, find_features

BUNDLED = Path(__file__).resolve().parents[1] / "pvqcv" / "matching" / "transforms"
EVERY = 4  # a quarter of the pictures gives over 1,000 descriptors for each dimension


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--output", type=Path, default=BUNDLED, help="a folder for sift.npz and orb.npz")
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.iterdir())[::EVERY]
    for kind in ("sift", "orb"):
        found = (find_features(pvqcv.read_image(path), kind, DEFAULT_KEYPOINTS).descriptors for path in paths)
        descriptors = np.concatenate([rows for rows in found if rows is not None])
        DescriptorTransform.fit(descriptors, kind).save(arguments.output / f"{kind}.npz")
        print(f"{kind}: {len(descriptors):,} descriptors of {len(paths)} pictures")


if __name__ == "__main__":
    main()
