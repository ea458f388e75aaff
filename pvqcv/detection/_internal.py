"""The door of `pvqcv.detection`: all that its sibling packages may import. Not for users."""

from ._blocks import BLOCK_BINS, MAX_PULSES, SCALE_BITS, Blocks, encode_blocks, inverse_norms
from ._cells import BINS, CELL, DIRECTIONS, HALO, QUARTER, UNMIX
from ._colour_features import BLOCK_COLOUR_FEATURES
from ._crops import as_view, crop_views, regions_around, view_rows
from ._dense_network import (
    BLOCK,
    BOX_GAIN,
    EMBEDDING_SHIFT,
    MAX_DENSE_ACTIVATION,
    MAX_GROUP_WEIGHT,
    DenseLayer,
    DenseNetwork,
    Head,
    group_weights,
)
from ._dense_plan import DenseScale
from ._detections import ConfidenceScale, Detections
from ._detector import Detector
from ._fast_frame import FastFrame, uses_dot_products
from ._frame_plan import plan_search
from ._frame_search import Clusters, find_clusters
from ._fusion import EXTRA_FEATURES, Fusion
from ._input import checked_image
from ._model import Calibration, DenseBranch, Model, Rescoring, feature_count
from ._model_file import BUNDLED, bundled_models, load_model, model_path, save_model
from ._network import (
    LOG_GAIN_LEVELS,
    MAX_ACTIVATION,
    MAX_BOX_DELTA,
    OUTPUT_UNIT,
    OUTPUTS,
    Cropping,
    Embedding,
    Inputs,
    Layer,
    Network,
    largest_embeddings,
    largest_sum,
)
from ._nms import Boxes, areas, intersections, iou, with_aspect
from ._plan import Level, Plan, plan_frame
from ._pyramid import Axis, Pixels, View, octave_count
from ._scoring import largest_score
from ._search import best_windows, score_windows
from ._settings import FEATURES, Settings
from ._static_camera import StaticCameraDetector
from ._zoom import Zoom

__all__ = [
    "BINS",
    "BLOCK",
    "BLOCK_BINS",
    "BLOCK_COLOUR_FEATURES",
    "BOX_GAIN",
    "BUNDLED",
    "CELL",
    "DIRECTIONS",
    "EMBEDDING_SHIFT",
    "EXTRA_FEATURES",
    "FEATURES",
    "HALO",
    "LOG_GAIN_LEVELS",
    "MAX_ACTIVATION",
    "MAX_BOX_DELTA",
    "MAX_DENSE_ACTIVATION",
    "MAX_GROUP_WEIGHT",
    "MAX_PULSES",
    "OUTPUTS",
    "OUTPUT_UNIT",
    "QUARTER",
    "SCALE_BITS",
    "UNMIX",
    "Axis",
    "Blocks",
    "Boxes",
    "Calibration",
    "Clusters",
    "ConfidenceScale",
    "Cropping",
    "DenseBranch",
    "DenseLayer",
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
    "Model",
    "Network",
    "Pixels",
    "Plan",
    "Rescoring",
    "Settings",
    "StaticCameraDetector",
    "View",
    "Zoom",
    "areas",
    "as_view",
    "best_windows",
    "bundled_models",
    "checked_image",
    "crop_views",
    "encode_blocks",
    "feature_count",
    "find_clusters",
    "group_weights",
    "intersections",
    "inverse_norms",
    "iou",
    "largest_embeddings",
    "largest_score",
    "largest_sum",
    "load_model",
    "model_path",
    "octave_count",
    "plan_frame",
    "plan_search",
    "regions_around",
    "save_model",
    "score_windows",
    "uses_dot_products",
    "view_rows",
    "with_aspect",
]
