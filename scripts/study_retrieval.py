"""How well ImageIndex finds a picture from a tilted, turned, shrunk and noisy view of it.

A view of a picture that is not stored should find nothing. Other hits are listed, to be looked at: a folder
of photographs often does hold one scene twice.
"""

import argparse
import time
from pathlib import Path

import cv2
import numpy as np

import pvqcv

STORED, QUERIES = 200, 25


def another_view(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    height, width = image.shape[:2]
    corners = np.array([(0, 0), (width, 0), (width, height), (0, height)], np.float32)
    moved = corners + rng.uniform(-0.15, 0.15, (4, 2)) * (width, height)
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), rng.uniform(0, 360), 0.7)
    homography = cv2.getPerspectiveTransform(corners, (moved @ turn[:, :2].T + turn[:, 2]).astype(np.float32))
    view = cv2.warpPerspective(image, homography, (width, height)) + rng.normal(0, 4, image.shape)
    return view.clip(0, 255).astype(np.uint8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"at least {STORED + QUERIES} pictures")
    parser.add_argument("--kind", choices=["sift", "orb"], default="sift")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    rng = np.random.default_rng(0)
    paths = sorted(arguments.folder.iterdir())
    paths = [paths[number] for number in rng.permutation(len(paths))[: STORED + QUERIES]]
    index = pvqcv.matching.ImageIndex(arguments.kind, threads=1)
    for path in paths[:STORED]:
        index.add(path.name, pvqcv.read_image(path))

    first, seconds = 0, []
    for path in paths[STORED - QUERIES :]:
        view = another_view(pvqcv.read_image(path), rng)
        start = time.thread_time()
        hits = index.search(view)
        seconds.append(time.thread_time() - start)
        first += bool(hits) and hits[0].name == path.name
        for hit in hits:
            if hit.name != path.name:
                print(f"{path.name} also finds {hit.name}, with {hit.inliers} inliers")
    print(f"{first} of {QUERIES} stored pictures came first; a search took {np.median(seconds):.2f} s")


if __name__ == "__main__":
    main()
