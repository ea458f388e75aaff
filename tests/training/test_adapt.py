import json
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from click.testing import CliRunner

import pvqcv
from pvqcv.cli import main
from pvqcv.detection._internal import iou, load_model
from pvqcv.media._internal import Arrays, Reading, ReadOptions
from pvqcv.training import _adapt, adapt, evaluate
from pvqcv.training.adaptation import _footage, _labelling
from pvqcv.training.adaptation._camera_fit import Agreement, counting_threshold, improves
from pvqcv.training.adaptation._teachers import load_teacher
from pvqcv.training.dense import _loop

FIXTURES = Path(__file__).with_name("fixtures")
QUICK = "--frames", 16, "--steps", 120, "--class", "crate"


class Patches:
    """A teacher that knows bright patches: only tall ones if `upright`, and only those large enough."""

    class_name, max_side = "crate", 1400

    def __init__(self, upright=False, min_share=0.0, fail_at=None):
        self.upright, self.min_share, self.fail_at, self.calls = upright, min_share, fail_at, 0

    def __call__(self, image):
        self.calls += 1
        if self.calls == self.fail_at:
            raise KeyboardInterrupt
        stats = cv2.connectedComponentsWithStats((image[..., 2] > 215).astype(np.uint8))[2][1:, :4].astype(
            float
        )
        kept = stats[:, 2:].max(axis=1) >= max(self.min_share * max(image.shape[:2]), 12)
        stats = stats[kept & ((stats[:, 3] > stats[:, 2]) | (not self.upright))]
        return np.hstack([stats[:, :2], stats[:, :2] + stats[:, 2:]]), np.ones(len(stats))


def scene(random, background, count):
    image = background.copy()
    for cell in random.choice(12, count, replace=False):
        x, y = np.array([cell % 4 * 80, cell // 4 * 80]) + random.integers(4, 30, 2)
        image[y : y + 44, x : x + 30] = (40, 90, 250)
        image[y + 10 : y + 34 : 8, x + 6 : x + 24] = (200, 200, 250)
    return image


@pytest.fixture
def footage(tmp_path, monkeypatch, clutter, torch):
    """The folder `camera`, in the working directory: 40 photos of crates in one scene."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_loop, "BATCH", 4)
    random = np.random.default_rng(0)
    background = clutter(random, 240, 320).clip(0, 180)
    Path("camera").mkdir()
    for number in range(40):
        cv2.imwrite(f"camera/{number:02}.png", scene(random, background, 7 + number % 3))
    return "camera"


def run(monkeypatch, teacher, *arguments):
    if teacher:
        monkeypatch.setattr(_adapt, "load_teacher", lambda *_: teacher)
    return CliRunner().invoke(main, ["adapt", *map(str, arguments)], catch_exceptions=False)


def files():
    return sorted(path.name for path in Path().iterdir())


def test_a_camera_is_learned_and_a_stopped_run_labels_nothing_twice(footage, monkeypatch):
    command = footage, "-o", "crates.npz", "--labels", "labels", *QUICK
    stopped = run(monkeypatch, Patches(fail_at=12 + 6), *command)  # 12 passes try the turned copies
    assert stopped.exit_code == 130 and files() == ["camera", "crates.npz.checkpoint"]
    assert "other class" in run(monkeypatch, Patches(), *command, "--class", "box").stderr
    result = run(monkeypatch, teacher := Patches(), *command)
    assert (result.exit_code, teacher.calls) == (0, 16 - 5), result.output
    assert "not accuracy" in result.stdout and "model-labelled" in result.stdout
    assert files() == ["camera", "crates-comparison.jpg", "crates.npz", "labels"]
    detector = pvqcv.Detector("crates.npz")
    counts = [len(each.detections) for each in pvqcv.detect(footage, model="crates.npz")]
    assert detector.class_name == "crate" and np.mean(counts) == pytest.approx(8, abs=1)
    assert load_model("crates.npz").relighting is None
    exported = evaluate("labels", detector)
    assert exported.images == 4 and exported.average_precision > 0.8
    assert "Model-labelled" in Path("labels/annotations/instances_train.json").read_text()


def test_a_camera_is_learned_with_pulses_for_an_fpga(footage, monkeypatch):
    result = run(monkeypatch, Patches(), footage, "-o", "crates.npz", "--weight-pulses", 0.5, *QUICK)
    assert result.exit_code == 0, result.output
    assert load_model("crates.npz").dense.network.pulse_ratio == 0.5
    estimate = pvqcv.hardware.estimate(320, 240, 30, "ecp5-85", model="crates.npz")
    assert estimate.feasible and estimate.stages[-1].name == "network" and estimate.stages[-1].dsps == 1


def test_a_model_that_is_no_better_is_not_written(footage, monkeypatch):
    monkeypatch.setattr(_adapt, "fit_to_camera", lambda start, *_, **__: start)
    Path("door.npz").write_text("the earlier model")
    result = run(monkeypatch, Patches(), footage, "-o", "door.npz", *QUICK, "--steps", 1)
    assert result.exit_code == 1 and "no better" in result.stderr and "before" in result.stdout
    assert Path("door.npz").read_text() == "the earlier model"
    assert files() == ["camera", "door.npz", "door.npz.checkpoint"] and "frames are kept" in result.stderr
    run(monkeypatch, teacher := Patches(), footage, "-o", "door.npz", *QUICK, "--steps", 1, "--labels", "out")
    assert teacher.calls == 0 and len(list(Path("out").rglob("*.jpg"))) == 16


def test_too_little_footage_is_refused_with_advice(footage, monkeypatch):
    short = run(monkeypatch, teacher := Patches(), footage, "-o", "m.npz", "--fps", 10)
    assert (short.exit_code, teacher.calls) == (1, 0) and "too short" in short.stderr
    empty = run(monkeypatch, None, footage, "-o", "m.npz", "--frames", 4)
    assert empty.exit_code == 1 and "too few" in empty.stderr and "minutes of footage" in empty.stderr
    assert files() == ["camera", "m.npz.checkpoint"]


def test_kept_labels_make_way_for_those_of_more_footage(footage, monkeypatch):
    for _ in range(2):
        result = run(monkeypatch, teacher := Patches(), footage, "-o", "m.npz", "--frames", 4)
        assert "too few" in result.stderr and teacher.calls >= 4
        Path("camera/40.png").write_bytes(Path("camera/00.png").read_bytes())
    assert [len(list(Path("m.npz.checkpoint", each).glob("*.jpg"))) for each in ("", "earlier-1")] == [4, 4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--teacher", "accurate", "--class", "dog"], "knows only the class person"),
        (["--teacher", "missing.npz"], "no such model"),
        (["--start-from", "pedestrian"], "no dense network"),
        (["--picture", "camera/00.png"], "is an input"),
        (["--picture", "a.txt"], "must end in"),
        (["--labels", "camera"], "not a new or empty folder"),
        (["--weight-pulses", 0], "weight_pulses must be"),
        (["--frames", 1], "frames must be"),
    ],
)
def test_wrong_options_are_refused_before_any_work(footage, monkeypatch, options, message):
    result = run(monkeypatch, None, footage, "-o", "m.npz", *options)
    assert result.exit_code == 2 and message in result.stderr and files() == ["camera"]


def test_a_missing_extra_is_named_with_the_way_to_a_small_install(footage, monkeypatch):
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(ImportError, match=r"pvqcv\[adapt\].*whl/cpu"):
        adapt(footage, "m.npz")


def test_a_workspace_of_format_1_resumes(footage, monkeypatch):
    folder = Path("m.npz.checkpoint")
    folder.mkdir()
    (folder / "adaptation.json").write_bytes((FIXTURES / "adaptation-1.json").read_bytes())
    for number in range(4):
        cv2.imwrite(str(folder / f"frame{number:04}.jpg"), cv2.imread(f"camera/{number:02}.png"))
    result = run(monkeypatch, teacher := Patches(), footage, "-o", "m.npz", "--frames", 4, "--labels", "out")
    assert "3 are done" in result.stderr and teacher.calls == 1
    first = json.loads(Path("out/annotations/instances_train.json").read_text())["annotations"][0]
    assert first["bbox"] == [10, 20, 30, 44]


def test_frames_come_from_all_of_the_footage_in_bounded_memory(monkeypatch):
    class Bright:
        def detect(self, image, _threshold):
            return pvqcv.Detections(np.tile([0.0, 0, 4, 8], (int(image[0, 0, 0] == 255) * 3, 1)), None)

    def frame(number):
        image = np.full((24, 24, 3), 30 if number > 900 else 150, np.uint8)
        image[0, 0] = 255 * (number % 97 == 50)
        return image

    monkeypatch.setattr(_footage, "_STRETCHES", 32)
    source, reading = Arrays(map(frame, range(1000))), Reading(options=ReadOptions(fps=1))
    candidates = _footage.look_through([source], reading, Bright(), minutes=1, progress=False)
    chosen = _footage.most_varied(candidates, 14)
    assert len(candidates) <= 64 and len({each.number for each in chosen}) == 14
    assert [each.number for each in chosen if each.people] == list(range(50, 1000, 97))
    assert {each.number > 900 for each in chosen if not each.people} == {False, True}


def test_a_live_source_is_watched_for_so_many_minutes():
    source = Arrays(_endless())
    source.is_live = True
    assert _footage.look_through([source], Reading(), pvqcv.Detector("fast"), minutes=0.002, progress=False)


def _endless():
    while True:
        yield np.zeros((24, 24, 3), np.uint8)


@pytest.mark.parametrize(
    ("size", "patch", "teacher", "looks"),
    [
        ((300, 400), (40, 20), Patches(upright=True), ["whole"]),
        ((300, 400), (20, 40), Patches(upright=True), ["whole", "turned left"]),
        ((1080, 1920), (40, 20), Patches(min_share=0.03), ["whole", "tiles"]),
    ],
)
def test_tiles_and_turned_copies_are_used_where_they_find_more(size, patch, teacher, looks):
    image = np.zeros((*size, 3), np.uint8)
    corners = (np.array([[0.05, 0.1], [0.45, 0.45], [0.57, 0.2], [0.85, 0.8]]) * size[::-1]).astype(int)
    truth = np.hstack([corners, corners + patch[::-1]])
    for left, top, right, bottom in truth:
        image[top:bottom, left:right] = 255
    assert _labelling.select_augmentations(teacher, [image]) == looks
    assert sorted(_labelling.labels_of(teacher, image, looks)[0].tolist()) == truth.tolist()


@pytest.fixture
def transformers(missing):
    try:
        import transformers
    except ImportError:
        missing("transformers is not installed: make .venv/.has-adapt")
    return transformers


@pytest.mark.parametrize(
    ("new", "is_own_teacher", "expected"),
    [
        ((0.9, 0.8, 0.3), False, True),
        ((0.9, 0.71, 0.3), False, False),
        ((0.9, 0.8, 0.4), False, False),
        ((0.86, 0.8, 0.3), False, False),
        ((0.86, 0.8, 0.3), True, True),
        ((0.8, 0.8, 0.3), True, False),
    ],
)
def test_what_counts_as_better(new, is_own_teacher, expected):
    assert improves(Agreement(0.9, 0.7, 0.3), Agreement(*new), is_own_teacher=is_own_teacher) == expected


def test_a_start_that_all_but_is_the_teacher_need_not_be_matched_in_ap():
    old = Agreement(0.98, 0.7, 0.3)
    assert improves(old, Agreement(0.86, 0.8, 0.3), is_own_teacher=True)
    assert not improves(old, Agreement(0.83, 0.8, 0.3), is_own_teacher=True)
    assert not improves(old, Agreement(0.96, 0.8, 0.3), is_own_teacher=False)


@pytest.mark.parametrize("is_own_teacher", [False, True])
def test_the_threshold_loses_nobody_where_the_scores_have_a_gap(is_own_teacher):
    scores = np.concatenate([np.linspace(0.1, 0.6, 100), np.linspace(-1, -0.5, 100)])
    assert -0.5 < counting_threshold(scores, 100, is_own_teacher=is_own_teacher) < 0.1


@pytest.mark.parametrize(("is_own_teacher", "expected"), [(False, 200), (True, 223)])
def test_without_a_gap_the_threshold_allows_for_the_teachers_bias(is_own_teacher, expected):
    scores = np.linspace(-1, 0.5, 450)
    threshold = counting_threshold(scores, 200, is_own_teacher=is_own_teacher)
    assert np.count_nonzero(scores >= threshold) == pytest.approx(expected, abs=3)


def test_our_own_teacher_finds_each_person_once():
    image = next(iter(pvqcv.media.read_video(Path(__file__).parents[2] / "data/street.mp4"))).image
    boxes, _ = _labelling.labels_of(load_teacher("accurate", None, 1), image, [_labelling.WHOLE])
    people = pvqcv.Detector().detect(image, 0.2).xyxy.astype(float)
    overlaps = iou(people, boxes)
    assert overlaps.max(axis=1).min() > 0.8 and ((overlaps > 0.5).sum(axis=1) == 1).all()
    assert overlaps.max(axis=0).min() > 0.8


def test_the_real_teacher(transformers, shared_data, tmp_path, monkeypatch):
    """Four frames are too few for a better model, so this holds the labels, and that the run ends."""
    monkeypatch.chdir(tmp_path)
    for name, value in {"_MIN_LEARNED": 5, "_MIN_HELD": 2, "_PROBES": 1}.items():
        monkeypatch.setattr(_adapt, name, value)
    clip = shared_data / "opencv-samples/vtest.avi"
    result = run(monkeypatch, None, clip, "-o", "m.npz", "--frames", 4, "--steps", 8, "--labels", "labels")
    assert "after" in result.stdout and Path("m.npz").exists() == (result.exit_code == 0), result.output
    labels = json.loads(Path("labels/annotations/instances_train.json").read_text())
    tracks = np.loadtxt(shared_data / "people/vtest-tracks.txt", delimiter=",")
    for image in labels["images"]:
        truth = tracks[(tracks[:, 0] == round(10 * image["time"]) + 1) & (tracks[:, 6] != 0), 2:6]
        boxes = np.array([each["bbox"] for each in labels["annotations"] if each["image_id"] == image["id"]])
        overlaps = iou(*(np.hstack([each[:, :2], each[:, :2] + each[:, 2:]]) for each in (truth, boxes)))
        assert (overlaps.max(axis=1) > 0.4).mean() >= 0.7
    assert "knows no class 'yeti'" in run(monkeypatch, None, clip, "-o", "m.npz", "--class", "yeti").stderr


def test_a_teacher_of_pickles_is_not_loaded(transformers, footage, monkeypatch, torch):
    backbone = transformers.ResNetConfig(depths=[1] * 4, hidden_sizes=[8] * 4, out_features=["stage4"])
    transformers.DetrConfig(backbone_config=backbone, d_model=32).save_pretrained("teacher")
    transformers.DetrImageProcessor().save_pretrained("teacher")
    torch.save({}, "teacher/pytorch_model.bin")
    result = run(monkeypatch, None, footage, "-o", "m.npz", "--teacher", "teacher")
    assert result.exit_code == 2 and "model.safetensors" in result.stderr
