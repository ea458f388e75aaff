"""The detectors that the benchmarks put beside ours."""

import itertools
import math
import re
from typing import Any

import click
import cv2
import numpy as np
from scipy.special import expit, logit

import pvqcv
from pvqcv.detection._boxes import non_max_suppression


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


class Yolo26n:
    """Ultralytics' 8-bit OpenVINO export, on one thread. Its weights are AGPL, and only ever a peer here.

    An export is fixed at 640x640. So the network is cut after the head's convolutions and given each frame's
    own shape, which spares it the padding, and the 79 other classes.
    """

    SIZES = (320, 640)
    THRESHOLD = 0.25  # its usual one, which becomes our score of 0
    _STRIDES = (8, 16, 32)
    _LOGITS_PER_SCORE = 1.75  # so that a score of -2 is a confidence of 0.01

    def __init__(self, path: str, size: int) -> None:
        self.name, self._path, self._size = f"YOLO26n-{size}", path, size
        self._requests: dict[tuple[int, int], Any] = {}

    def detect(self, image: np.ndarray, threshold: float = 0.0) -> pvqcv.Detections:
        zoom = self._size / max(image.shape[:2])
        small = cv2.resize(image, (round(image.shape[1] * zoom), round(image.shape[0] * zoom)))
        down, across = (-side % 32 for side in small.shape[:2])
        top, left = down // 2, across // 2
        padded = cv2.copyMakeBorder(small, top, down - top, left, across - left, 0, value=(114, 114, 114))
        if (shape := (padded.shape[0], padded.shape[1])) not in self._requests:
            self._requests[shape] = self._compile(*shape)
        batch = cv2.cvtColor(padded, cv2.COLOR_BGR2RGB)[None]
        maps = self._requests[shape].infer(batch, share_inputs=True, share_outputs=True).to_tuple()
        zero, found = math.log(self.THRESHOLD / (1 - self.THRESHOLD)), []
        for reaches, logits, stride in zip(maps[::2], maps[1::2], self._STRIDES, strict=True):
            y, x = np.nonzero(logits[0, 0] > zero + threshold * self._LOGITS_PER_SCORE)
            corners = np.column_stack([x, y, x, y]) + 0.5 + reaches[0, :, y, x] * (-1, -1, 1, 1)
            found.append(np.column_stack([corners * stride - (left, top, left, top), logits[0, 0, y, x]]))
        rows = np.concatenate(found)
        boxes, scores = (rows[:, :4] / zoom).clip(0, image.shape[1::-1] * 2), rows[:, 4] - zero
        sized = np.hstack([boxes[:, :2], boxes[:, 2:] - boxes[:, :2]])
        kept = np.ravel(cv2.dnn.NMSBoxes(sized.tolist(), (scores + 100).tolist(), 0, 0.7)).astype(int)
        scores /= self._LOGITS_PER_SCORE
        return pvqcv.Detections(boxes[kept].astype(np.float32), scores[kept].astype(np.float32))

    def confidences(self, image: np.ndarray, weakest: float) -> pvqcv.Detections:
        """Its boxes from that confidence on, with their own confidences for scores."""
        zero = logit(self.THRESHOLD)
        found = self.detect(image, (logit(weakest) - zero) / self._LOGITS_PER_SCORE)
        return pvqcv.Detections(found.xyxy, expit(found.scores * self._LOGITS_PER_SCORE + zero))

    def _compile(self, height: int, width: int) -> Any:
        import openvino
        from openvino import opset13

        core, outputs = openvino.Core(), {}
        model = core.read_model(self._path)
        for node in model.get_ordered_ops():
            kind, name = node.get_type_name(), node.get_friendly_name()
            if kind == "Add" and (last := re.search(r"cv([23])\.([012])\.2/", name)):
                branch, level = last.groups()  # cv2 gives boxes, and cv3 classes, with person first
                wanted = node if branch == "2" else opset13.slice(node.output(0), [0], [1], [1], [1])
                outputs[level, branch] = wanted.output(0)
            elif kind == "Reshape" and ".attn/" in name:  # these have the 20x20 map written into them
                old = list(node.get_output_shape(0))
                new = [*old[:3], -1] if old[3] == 400 else [*old[:2], height // 32, width // 32]
                node.input(1).replace_source_output(opset13.constant(np.array(new, np.int64)).output(0))
        model.get_parameters()[0].set_partial_shape(openvino.PartialShape([1, 3, height, width]))
        model = openvino.Model([outputs[key] for key in sorted(outputs)], model.get_parameters())
        model.validate_nodes_and_infer_types()
        wrapper = openvino.preprocess.PrePostProcessor(model)
        wrapper.input().tensor().set_element_type(openvino.Type.u8).set_layout(openvino.Layout("NHWC"))
        wrapper.input().model().set_layout(openvino.Layout("NCHW"))
        wrapper.input().preprocess().convert_element_type(openvino.Type.f32).scale([255.0] * 3)
        one_thread = {"INFERENCE_NUM_THREADS": 1, "NUM_STREAMS": 1, "ENABLE_CPU_PINNING": False}
        return core.compile_model(wrapper.build(), "CPU", one_thread).create_infer_request()


def yolo_peers(path: str | None) -> list[Yolo26n]:
    return [Yolo26n(path, size) for size in Yolo26n.SIZES] if path else []
