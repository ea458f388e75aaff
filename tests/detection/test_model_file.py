import dataclasses
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import pvqcv
from pvqcv.detection import bundled_models
from pvqcv.detection.model._model_file import load_model, save_model

FIXTURES = Path(__file__).with_name("fixtures")


def rewritten(source, target, change):
    with np.load(source) as archive:
        arrays = dict(archive)
    header = json.loads(arrays.pop("header").tobytes())
    change(header, arrays)
    np.savez(target, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    return target


@pytest.mark.parametrize("name", bundled_models())
def test_a_saved_model_detects_as_before(name, street, tmp_path):
    save_model(load_model(name), tmp_path / "copy.model")
    found, expected = (pvqcv.Detector(model).detect(street, -1) for model in (tmp_path / "copy.model", name))
    assert len(expected) and np.array_equal(found.xyxy, expected.xyxy)
    assert np.array_equal(found.scores, expected.scores)
    assert load_model(tmp_path / "copy.model").training == load_model(name).training


@pytest.mark.parametrize(
    "name", ["format-1-linear", "format-1-network", "format-2-dense", "format-3-zoom", "format-4-relighting"]
)
def test_files_of_each_format_version_give_their_old_results(name):
    found = pvqcv.Detector(FIXTURES / f"{name}.npz", 96).detect(
        pvqcv.read_image(FIXTURES / "walkers.png"), -0.5
    )
    expected = json.loads((FIXTURES / f"{name}.json").read_text())
    assert (
        len(found)
        and found.xyxy.tolist() == expected["boxes"]
        and found.scores.tolist() == expected["scores"]
    )


@pytest.mark.parametrize("name", ["format-3-zoom", "format-4-relighting"])
@pytest.mark.parametrize("light", ["dark", "thermal"])
def test_stored_files_give_their_old_results_in_the_dark(name, light):
    walkers = pvqcv.read_image(FIXTURES / "walkers.png")
    thermal = (350 - 2 * walkers[..., 1].astype(int)).clip(0, 255).astype(np.uint8)
    image = walkers // 5 if light == "dark" else thermal
    found = pvqcv.Detector(FIXTURES / f"{name}.npz", 96).detect(image, -0.5)
    expected = json.loads((FIXTURES / f"{name}.json").read_text())[light]
    assert len(found) and {"boxes": found.xyxy.tolist(), "scores": found.scores.tolist()} == expected


@pytest.mark.parametrize(
    "name", ["format-1-network.npz", "format-2-dense.npz", "format-3-zoom.npz", "format-4-relighting.npz"]
)
def test_saving_keeps_the_keys_of_each_format(tmp_path, name):
    def contents(path):
        with np.load(path) as archive:
            return archive.files, json.loads(archive["header"].tobytes())

    save_model(load_model(FIXTURES / name), tmp_path / "copy.npz")
    assert contents(tmp_path / "copy.npz") == contents(FIXTURES / name)


def test_an_unknown_name_lists_the_bundled_models():
    with pytest.raises(FileNotFoundError, match="default"):
        pvqcv.Detector("defualt")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda h, a: h.update(confidence={"slope": 0, "offset": 0}), "slope"),
        (lambda h, a: h.update(version=5), "newer.*upgrade"),
        (lambda h, a: h.update(version="1"), "no format version"),
        (lambda h, a: h.update(format="pvqcv-index"), "not a pvqcv model"),
        (lambda h, a: h["settings"].pop("k"), "'k' is missing"),
        (lambda h, a: h["settings"].update(k=127), "k must be"),
        (lambda h, a: h["settings"].update(window_width=72), "weights must be"),
        (lambda h, a: h["calibration"].update(unit=0), "unit"),
        (lambda h, a: h["calibration"].update(zero=float("nan")), "zero"),
        (lambda h, a: a.pop("weights"), "'weights' is missing"),
        (lambda h, a: a["weights"].fill(127), "overflow"),
        (lambda h, a: a.update(weights=a["weights"].astype(object)), "integers"),
        (lambda h, a: a["pulse_weights"].fill(3000), "overflow"),
        (lambda h, a: a["layer0_weights"].fill(32767), "overflow"),
        (lambda h, a: a.update(layer1_biases=a["layer1_biases"][:-1]), "biases"),
        (lambda h, a: h["rescoring"]["layers"].pop(), "must end in"),
        (lambda h, a: h["rescoring"]["layers"][0].update(shift=32), "shift"),
        (lambda h, a: h["rescoring"]["cropping"].update(rows=24), "larger than its input"),
    ],
)
def test_a_wrong_model_is_refused_with_its_cause(tmp_path, change, message):
    path = rewritten(FIXTURES / "format-1-network.npz", tmp_path / "wrong.npz", change)
    with pytest.raises(ValueError, match=f"wrong.npz.*({message})"):
        pvqcv.Detector(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda h, a: h.pop("dense"), "'dense' is missing"),
        (lambda h, a: a["dense_layer1_weights"].fill(17), "overflow"),
        (lambda h, a: a["dense_head0_biases"].fill(2**31 - 1), "overflow"),
        (lambda h, a: a["dense_layer1_multipliers"].fill(2**15), "under a half"),
        (
            lambda h, a: (
                h["dense"]["layers"][3].update(stride=2, skip=None)
                or h["dense"]["layers"][0].update(stride=2)
            ),
            "stride",
        ),
        (lambda h, a: h["dense"]["heads"][0].update(split=1), "needs 5 outputs"),
        (lambda h, a: h["dense"]["scales"].pop(), "weights for each size"),
        (lambda h, a: h["dense"]["scales"][0].update(pixels=1e12), "pixels"),
        (lambda h, a: h["dense"]["fusion"]["sizes"].reverse(), "rising"),
        (lambda h, a: h["dense"]["fusion"]["weights"][0].__setitem__(0, float("nan")), "finite"),
        (lambda h, a: h["dense"].update(svm_gap=[9, 1]), "gap"),
    ],
)
def test_a_wrong_dense_branch_is_refused_with_its_cause(tmp_path, change, message):
    path = rewritten(FIXTURES / "format-2-dense.npz", tmp_path / "wrong.npz", change)
    with pytest.raises(ValueError, match=f"wrong.npz.*({message})"):
        pvqcv.Detector(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda h, a: h.pop("relighting"), "'relighting' is missing"),
        (lambda h, a: h["relighting"].pop("margin"), "'margin' is missing"),
        (lambda h, a: h["relighting"].update(target=255), "target"),
        (lambda h, a: h["relighting"].update(brighten_below=200), "brighten_below"),
        (lambda h, a: h["relighting"].update(lit_highlights=0), "lit_highlights"),
        (lambda h, a: h["relighting"].update(min_score=float("nan")), "min_score"),
    ],
)
def test_a_wrong_relighting_is_refused_with_its_cause(tmp_path, change, message):
    path = rewritten(FIXTURES / "format-4-relighting.npz", tmp_path / "wrong.npz", change)
    with pytest.raises(ValueError, match=f"wrong.npz.*({message})"):
        pvqcv.Detector(path)


@pytest.mark.parametrize("content", [b"", b"\x80\x04K\x01.", b"<opencv_storage/>", b"PK\x05\x06" + bytes(18)])
def test_a_foreign_file_is_refused(tmp_path, content):
    (tmp_path / "foreign").write_bytes(content)
    with pytest.raises(ValueError, match="not a pvqcv model"):
        pvqcv.Detector(tmp_path / "foreign")


def test_damaged_bytes_are_refused_or_harmless(tmp_path):
    original = (FIXTURES / "format-1-linear.npz").read_bytes()
    expected, path = load_model(FIXTURES / "format-1-linear.npz"), tmp_path / "damaged.npz"
    random, refused = np.random.default_rng(0), 0
    for trial in range(600):
        content = np.frombuffer(original, np.uint8).copy()
        places = random.integers(-150, 100, 2) if trial % 2 else random.integers(0, len(content), 2)
        content[places] = random.integers(0, 256, 2)
        path.write_bytes(content[: random.integers(len(content))] if trial % 10 == 0 else content)
        try:
            model = load_model(path)
        except ValueError as error:
            assert "damaged.npz" in str(error)
            refused += 1
        else:
            assert dataclasses.astuple(model.settings) == dataclasses.astuple(expected.settings)
            assert (
                np.array_equal(model.weights, expected.weights) and model.calibration == expected.calibration
            )
    assert refused > 400


@pytest.mark.parametrize("fixture", ["format-1-network.npz", "format-2-dense.npz"])
def test_damage_behind_a_valid_checksum_is_refused_or_runs_safely(tmp_path, fixture):
    with zipfile.ZipFile(FIXTURES / fixture) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    image = pvqcv.read_image(FIXTURES / "walkers.png")
    random, outcomes = np.random.default_rng(0), set()
    for trial in range(200):
        name = "header.npy" if trial % 2 else random.choice(list(members))
        content = bytearray(members[name])
        digits = [
            place
            for place, byte in enumerate(content[: 4000 if trial % 2 else 128])
            if chr(byte) in "0123456789"
        ]
        content[random.choice(digits)] = random.choice(list(b"0123456789-e"))
        with zipfile.ZipFile(tmp_path / "damaged.npz", "w") as archive:
            for member, data in (members | {name: content}).items():
                archive.writestr(member, bytes(data))
        try:
            detector = pvqcv.Detector(tmp_path / "damaged.npz", 96)
        except ValueError:
            outcomes.add("refused")
        else:
            assert np.isfinite(detector.detect(image).xyxy).all()
            outcomes.add("ran")
    assert outcomes == {"refused", "ran"}
