"""Accuracy against K on OpenCV's digits.png, beside the unquantised SVM. Prints a Markdown table.

The left half of the sheet trains and the right half tests. No setting is tuned.
"""

import argparse
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer
from sklearn.svm import LinearSVC

import pvqcv

PULSES = (4, 8, 16, 32, 64, 128, 256)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("digits", type=Path, help="digits.png")
    sheet = pvqcv.read_image(parser.parse_args().digits)[..., 0] / 255
    cells = sheet.reshape(50, 20, 100, 20).swapaxes(1, 2)
    train, test = (half.reshape(-1, 400) for half in np.split(cells, 2, axis=1))
    labels = np.repeat(np.arange(10), 250)

    print("| features |", *(f"K = {k} |" for k in PULSES), "unquantised |")
    print("|---" * (len(PULSES) + 2) + "|")
    forms: dict[str, list[BaseEstimator]] = {"400 pixels": [], "PCA to 64": [PCA(64, svd_solver="full")]}
    for name, front in forms.items():
        ends = [[pvqcv.PVQClassifier(k, normalise=True)] for k in PULSES] + [[Normalizer(), LinearSVC()]]
        scores = (make_pipeline(*front, *end).fit(train, labels).score(test, labels) for end in ends)
        print(f"| {name} |", *(f"{score:.1%} |" for score in scores))


if __name__ == "__main__":
    main()
