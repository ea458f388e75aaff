"""The door of `pvqcv.detection`: all that its sibling packages may import. Not for users."""

from ._boxes import Boxes, areas, intersections, iou, with_aspect
from ._detections import MAX_COORDINATE, ConfidenceScale, Detections, checked_boxes
from ._detector import (
    Detector,
    check_frame_size,
    model_of,
    planned_windows,
    relights,
    svm_windows,
    without_relighting,
)
from ._input import checked_image
from ._light import inverted, is_grey
from ._other_detector import OtherDetector
from ._relighting import DARK, brightened, brightness
from ._views import CameraView, Light, ViewDetector
from .dense._fusion import EXTRA_FEATURES, MAX_CANDIDATES, Candidates, Fusion
from .dense._levels import DenseLevel, DenseScale, dense_level
from .dense._network import (
    BLOCK,
    BOX_GAIN,
    EMBEDDING_SHIFT,
    LEVEL_STEP,
    MAX_DENSE_ACTIVATION,
    MAX_GROUP_WEIGHT,
    DenseLayer,
    DenseNetwork,
    Head,
    group_weights,
)
from .dense._zoom import Zoom
from .features._blocks import BLOCK_BINS, MAX_PULSES, SCALE_BITS, Blocks, encode_blocks, inverse_norms
from .features._cells import BINS, CELL, DIRECTIONS, HALO, QUARTER, UNMIX
from .features._colour_features import BLOCK_COLOUR_FEATURES, MAX_COLOUR_FEATURE, exposure_step
from .features._crops import as_view, crop_rois, regions_around, roi_rows
from .features._embedding import (
    CHANNEL_STEP,
    LOG_GAIN_LEVELS,
    MAX_ACTIVATION,
    OUTPUTS,
    Embedding,
    Inputs,
    largest_embeddings,
)
from .features._pyramid import GREY_WEIGHTS, Axis, Pixels, View, octave_count
from .model._model import MAX_CLASS_NAME, PERSON, Calibration, DenseBranch, Model, Rescoring, feature_count
from .model._model_file import BUNDLED, bundled_models, load_model, model_path, save_model
from .search._fast_frame import FastFrame, uses_dot_products
from .search._frame_plan import plan_frame
from .search._frame_search import Clusters, find_clusters, search_frame
from .search._reference_frame import ReferenceFrame
from .search._reference_windows import best_windows, score_windows
from .static_camera._detector import StaticCameraDetector
from .svm._crop_network import MAX_BOX_DELTA, OUTPUT_UNIT, CropNetwork, Cropping, Layer, largest_sum
from .svm._scoring import largest_score
from .svm._settings import FEATURES, SvmSettings
from .svm._window_plan import Level, WindowPlan, plan_windows

__all__ = [
    "BINS",
    "BLOCK",
    "BLOCK_BINS",
    "BLOCK_COLOUR_FEATURES",
    "BOX_GAIN",
    "BUNDLED",
    "CELL",
    "CHANNEL_STEP",
    "DARK",
    "DIRECTIONS",
    "EMBEDDING_SHIFT",
    "EXTRA_FEATURES",
    "FEATURES",
    "GREY_WEIGHTS",
    "HALO",
    "LEVEL_STEP",
    "LOG_GAIN_LEVELS",
    "MAX_ACTIVATION",
    "MAX_BOX_DELTA",
    "MAX_CANDIDATES",
    "MAX_CLASS_NAME",
    "MAX_COLOUR_FEATURE",
    "MAX_COORDINATE",
    "MAX_DENSE_ACTIVATION",
    "MAX_GROUP_WEIGHT",
    "MAX_PULSES",
    "OUTPUTS",
    "OUTPUT_UNIT",
    "PERSON",
    "QUARTER",
    "SCALE_BITS",
    "UNMIX",
    "Axis",
    "Blocks",
    "Boxes",
    "Calibration",
    "CameraView",
    "Candidates",
    "Clusters",
    "ConfidenceScale",
    "CropNetwork",
    "Cropping",
    "DenseBranch",
    "DenseLayer",
    "DenseLevel",
    "DenseNetwork",
    "DenseScale",
    "Detections",
    "Detector",
    "Embedding",
    "FastFrame",
    "Fusion",
    "Head",
    "Inputs",
    "Layer",
    "Level",
    "Light",
    "Model",
    "OtherDetector",
    "Pixels",
    "ReferenceFrame",
    "Rescoring",
    "StaticCameraDetector",
    "SvmSettings",
    "View",
    "ViewDetector",
    "WindowPlan",
    "Zoom",
    "areas",
    "as_view",
    "best_windows",
    "brightened",
    "brightness",
    "bundled_models",
    "check_frame_size",
    "checked_boxes",
    "checked_image",
    "crop_rois",
    "dense_level",
    "encode_blocks",
    "exposure_step",
    "feature_count",
    "find_clusters",
    "group_weights",
    "intersections",
    "inverse_norms",
    "inverted",
    "iou",
    "is_grey",
    "largest_embeddings",
    "largest_score",
    "largest_sum",
    "load_model",
    "model_of",
    "model_path",
    "octave_count",
    "plan_frame",
    "plan_windows",
    "planned_windows",
    "regions_around",
    "relights",
    "roi_rows",
    "save_model",
    "score_windows",
    "search_frame",
    "svm_windows",
    "uses_dot_products",
    "with_aspect",
    "without_relighting",
]
