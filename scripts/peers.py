"""The detectors that the benchmarks put beside ours."""

import itertools

import click
import cv2
import numpy as np

import pvqcv
from pvqcv.detection._nms import non_max_suppression


def _suppressed(boxes: np.ndarray, scores: np.ndarray, overlap: float, *, by_union: bool) -> pvqcv.Detections:
    order = np.argsort(-scores, kind="stable")
    kept = order[non_max_suppression(boxes[order].astype(np.float64), overlap, by_union=by_union)]
    return pvqcv.Detections(boxes[kept].astype(np.float32), scores[kept].astype(np.float32))


class OpenCvHog:
    name = "OpenCV's HOG"
    _WINDOW, _PERSON, _BORDER = np.array([64, 128]), np.array([41, 100]), 16

    def __init__(self) -> None:
        if not hasattr(cv2, "HOGDescriptor"):
            raise click.ClickException("one peer is OpenCV 4's detector: pip install 'opencv-python<5'")
        self._hog = cv2.HOGDescriptor()
        self._hog.setSVMDetector(np.asarray(self._hog.getDefaultPeopleDetector()))

    def run(self, image: np.ndarray) -> object:
        """What is timed."""
        return self._hog.detectMultiScale(image, winStride=(8, 8), padding=(0, 0), scale=2 ** (1 / 8))

    def detect(self, image: np.ndarray) -> pvqcv.Detections:
        """Level by level: detectMultiScale clips windows to the image, which misplaces their people."""
        size, found = np.array(image.shape[1::-1]), [np.empty((0, 5))]
        for step in itertools.count():
            level_size = np.rint(size / 2 ** (step / 8)).astype(int)
            if (level_size + 2 * self._BORDER < self._WINDOW).any():
                break
            level = cv2.resize(image, level_size.tolist())
            level = np.pad(level, [(self._BORDER, self._BORDER)] * 2 + [(0, 0)], "edge")
            corners, weights = self._hog.detect(level, hitThreshold=-1, winStride=(8, 8), padding=(0, 0))
            centres, zoom = np.reshape(corners, (-1, 2)) - self._BORDER + self._WINDOW / 2, size / level_size
            near, far = centres - self._PERSON / 2, centres + self._PERSON / 2
            found.append(np.column_stack([near * zoom, far * zoom, np.ravel(weights)]))
        windows = np.concatenate(found)
        return _suppressed(windows[:, :4], windows[:, 4], 0.65, by_union=False)


class FastestDet:
    """`example/onnx-runtime/FastestDet.onnx` of github.com/dog-qiuqiu/FastestDet, on one thread."""

    name = "FastestDet"
    _MIN_SCORE = 0.01

    def __init__(self, path: str) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        self._network = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])
        self._input = self._network.get_inputs()[0].name

    def run(self, image: np.ndarray) -> np.ndarray:
        """What is timed, which leaves out its decoding and suppression."""
        blob = cv2.dnn.blobFromImage(image, 1 / 255, (352, 352))
        return np.asarray(self._network.run(None, {self._input: blob})[0][0])

    def detect(self, image: np.ndarray) -> pvqcv.Detections:
        """A cell holds objectness, a centre's offset, a size, and 80 classes, of which person is first."""
        cells = self.run(image)
        scores = cells[0] ** 0.6 * cells[5] ** 0.4
        rows, columns = np.nonzero((scores > self._MIN_SCORE) & (cells[5:].argmax(axis=0) == 0))
        offsets, sizes = np.hsplit(cells[1:5, rows, columns].T, 2)
        centres = (np.column_stack([columns, rows]) + np.tanh(offsets)) / scores.shape[::-1]
        halves = 0.5 / (1 + np.exp(-sizes))
        boxes = np.hstack([centres - halves, centres + halves]).clip(0, 1) * np.tile(image.shape[1::-1], 2)
        return _suppressed(boxes, scores[rows, columns], 0.45, by_union=True)
