"""Data sets as labelling tools, trainers and archivers lay them out: which images each command takes."""

import io
import json
import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from PIL import Image

import pvqcv
from pvqcv.cli import _evaluate, main
from pvqcv.training import evaluate
from pvqcv.training.datasets._formats import _tree, open_dataset

ROW = "0 0.5 0.5 0.25 0.5\n"
BOX = "<bndbox><xmin>2</xmin><ymin>2</ymin><xmax>5</xmax><ymax>9</ymax></bndbox>"
XML = f"<annotation><object><name>person</name>{BOX}</object></annotation>"
PASCAL = 'Bounding box for object 1 "PASperson" (Xmin, Ymin) - (Xmax, Ymax) : (2, 2) - (5, 9)'
COMPOSED, DECOMPOSED = "caf\u00e9", "cafe\u0301"


def picture():
    stream = io.BytesIO()
    Image.new("RGB", (16, 16)).save(stream, "PNG")
    return stream.getvalue()


CONTENTS = {".jpg": picture(), ".png": picture(), ".xml": XML, ".txt": ROW}


def coco(*names, **changes):
    box = {"category_id": 1, "bbox": [1, 1, 4, 8]}
    content = {
        "images": [{"id": number, "file_name": name} for number, name in enumerate(names)],
        "annotations": [{"image_id": number, **box} for number in range(len(names))],
        "categories": [{"id": 1, "name": "person"}],
    }
    return json.dumps(content | changes)


def build(plain, written=()):
    """Write the files named in `plain`, with one person each, where a.jpg+txt is two; and those `written`."""
    files = {}
    for word in plain.split():
        first, *suffixes = word.split("+")
        for path in (Path(first), *(Path(first).with_suffix(f".{suffix}") for suffix in suffixes)):
            files[path] = CONTENTS[path.suffix.lower()]
    for name, content in (files | dict(written)).items():
        path = Path("set", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(part="test", path="set", **options):
    with open_dataset(path, part, **options) as dataset:
        return dataset


def taken(part="test", path="set", **options):
    """The images' paths, with a ! after each that does not hold exactly one object."""
    return " ".join(
        image.path.relative_to(Path("set").absolute()).as_posix() + "!" * (len(image.boxes) != 1)
        for image in load(part, path, **options).images
    )


def run(*arguments):
    return CliRunner().invoke(main, list(arguments), catch_exceptions=False)


ULTRALYTICS = "images/a/1.jpg labels/a/1.txt images/b/1.jpg labels/b/1.txt"
VOC = "Annotations/a.xml JPEGImages/a.jpg Annotations/b.xml JPEGImages/b.jpg"
MAIN = "ImageSets/Main/"

# plain files, written files, what train takes, what evaluate takes
LAYOUTS = {
    "darknet": (
        "obj/a.jpg+txt obj/b.jpg+txt obj/c.jpg",
        {
            "obj.data": "train  = data/one.txt\nvalid= data/two.txt\nnames = data/obj.names\nbackup = b/",
            "obj.names": "person",
            "one.txt": "data/obj/a.jpg\ndata/obj/c.jpg\n",
            "two.txt": "data/obj/b.jpg\n",
        },
        "obj/a.jpg obj/c.jpg!",
        "obj/b.jpg",
    ),
    "darknet from its own folder": (
        "data/obj/a.jpg+txt data/obj/b.jpg+txt",
        {
            "cfg/x.data": "train = 'data/one.list'\nvalid = data/two.list # held out\nnames =\n# none",
            "data/one.list": "data/obj/a.jpg",
            "data/two.list": "data/obj/b.jpg",
        },
        "data/obj/a.jpg",
        "data/obj/b.jpg",
    ),
    "darknet lists alone, from other machines": (
        "JPEGImages/a.jpg labels/a.txt JPEGImages/b.jpg labels/b.txt",
        {"2007_train.txt": "/home/x/VOC/JPEGImages/a.jpg", "2007_test.txt": "C:\\VOC\\JPEGImages\\b.jpg"},
        "JPEGImages/a.jpg",
        "JPEGImages/b.jpg",
    ),
    "darknet lists among the images": (
        "a.jpg+txt b.jpg+txt",
        {"train.txt": "a.jpg", "test.txt": "b.jpg"},
        "a.jpg",
        "b.jpg",
    ),
    "cvat's yolo, with a list that obj.data omits": (
        "obj_Train_data/a.jpg+txt obj_Validation_data/a.jpg+txt",
        {
            "obj.data": "train = data/Train.txt",
            "Train.txt": "data/obj_Train_data/a.jpg",
            "Validation.txt": "data/obj_Validation_data/a.jpg",
        },
        "obj_Train_data/a.jpg",
        "obj_Validation_data/a.jpg",
    ),
    "cvat's ultralytics": (
        ULTRALYTICS,
        {
            "data.yaml": "Train: Train.txt\nValidation: Validation.txt\nnames: {0: person}\npath: .",
            "Train.txt": "data/images/a/1.jpg",
            "Validation.txt": "data/images/b/1.jpg",
        },
        "images/a/1.jpg",
        "images/b/1.jpg",
    ),
    **{
        f"ultralytics' {key}": (
            ULTRALYTICS,
            {
                "x.yml": f"train: [images/a]\n{key}: images/b\nnc: 1",
                "runs/args.yaml": "val: true\nsplit: val",
            },
            "images/a/1.jpg",
            "images/b/1.jpg",
        )
        for key in ("val", "valid", "validation", "minival", "test")
    },
    "roboflow, with a test part that it did not export": (
        "train/images/1.jpg train/labels/1.txt valid/images/1.jpg valid/labels/1.txt",
        {
            "data.yaml": "train: ../train/images\nval: ../valid/images\ntest: ../test/images\nnc: 1",
            "README.roboflow.txt": "Exported",
        },
        "train/images/1.jpg",
        "valid/images/1.jpg",
    ),
    "ultralytics from colab": (
        ULTRALYTICS,
        {"d.yaml": "train: /content/x/images/a\nval: /content/x/images/b/\ntest:\nnames: [person]"},
        "images/a/1.jpg",
        "images/b/1.jpg",
    ),
    "ultralytics, where train holds val": (
        ULTRALYTICS,
        {"d.yaml": "train: images\nval: images/b"},
        "images/a/1.jpg",
        "images/b/1.jpg",
    ),
    "the index overrules folder names": (
        "images/test/1.jpg labels/test/1.txt images/train/1.jpg labels/train/1.txt",
        {"d.yaml": "train: images/test\nval: images/train"},
        "images/test/1.jpg",
        "images/train/1.jpg",
    ),
    "yolo in other case and form": (
        f"Images/a/{COMPOSED}.JPG LABELS/A/{DECOMPOSED}.TXT Images/b/X.jpg LABELS/b/x.txt",
        {"d.yaml": "train: images\\a\nval: images/B"},
        f"Images/a/{COMPOSED}.JPG",
        "Images/b/X.jpg",
    ),
    "yolo labels in parts, with one folder of images": (
        "images/1.jpg images/2.jpg labels/train/1.txt labels/val/2.txt",
        {},
        "images/1.jpg",
        "images/2.jpg",
    ),
    "a list names the png of a pair": (
        "a.jpg+png+txt",
        {"train.txt": "a.png", "val.txt": "a.png"},
        "a.png",
        "a.png",
    ),
    "yolo with voc's lists": (
        "images/a.jpg labels/a.txt images/b.jpg labels/b.txt",
        {"ImageSets/train.txt": "a", "ImageSets/val.txt": "b"},
        "images/a.jpg",
        "images/b.jpg",
    ),
    **{
        f"folders {first}": (
            f"{first}/a.jpg+{kind} {second}/a.jpg+{kind}",
            {},
            f"{first}/a.jpg",
            f"{second}/a.jpg",
        )
        for first, second, kind in (
            ("train_data", "test_data", "xml"),
            ("TrainingSet", "ValidationSet", "txt"),
            ("people-train", "people-eval", "xml"),
            ("trainset", "testset", "txt"),
            ("test_export/train", "test_export/val", "xml"),
            ("test/train", "test/val", "xml"),
            ("latest", "testing", "xml"),
        )
    },
    "a top folder's name is no part": ("my_test/a.jpg+xml", {}, "my_test/a.jpg", "my_test/a.jpg"),
    "folders by kind and part": (
        "train_images/1.jpg train_labels/1.txt val_images/1.jpg val_labels/1.txt",
        {},
        "train_images/1.jpg",
        "val_images/1.jpg",
    ),
    "voc's trainval without a test part": (
        VOC,
        {f"{MAIN}trainval.txt": "a\nb", f"{MAIN}train.txt": "a", f"{MAIN}val.txt": "b"},
        "JPEGImages/a.jpg",
        "JPEGImages/b.jpg",
    ),
    "voc 2012, without test labels and with other tasks": (
        f"{VOC} SegmentationClass/a.png SegmentationObject/b.png JPEGImages/c.jpg",
        {
            f"{MAIN}train.txt": "a",
            f"{MAIN}val.txt": "b",
            f"{MAIN}test.txt": "c",
            f"{MAIN}person_val.txt": "a -1\nb  1",
            "ImageSets/Segmentation/val.txt": "a",
        },
        "JPEGImages/a.jpg",
        "JPEGImages/b.jpg",
    ),
    "voc with a training list only": (VOC, {f"{MAIN}train.txt": "a"}, "JPEGImages/a.jpg", "JPEGImages/b.jpg"),
    "voc with a test list only": (VOC, {f"{MAIN}Test.txt": "B"}, "JPEGImages/a.jpg", "JPEGImages/b.jpg"),
    "voc with an empty test list": (
        VOC,
        {f"{MAIN}train.txt": "a", f"{MAIN}val.txt": "b", f"{MAIN}test.txt": ""},
        "JPEGImages/a.jpg",
        "JPEGImages/b.jpg",
    ),
    "vott's lists for each class": (
        VOC,
        {
            f"{MAIN}person_train.txt": "a.jpg 1",
            f"{MAIN}person_val.txt": "b.jpg 1",
            f"{MAIN}car_val.txt": "b.jpg -1",
        },
        "JPEGImages/a.jpg",
        "JPEGImages/b.jpg",
    ),
    "paddle's pairs": (
        VOC,
        {
            "train.txt": "./JPEGImages/a.jpg ./Annotations/a.xml",
            "valid.txt": "JPEGImages/b.jpg Annotations/b.xml",
        },
        "JPEGImages/a.jpg",
        "JPEGImages/b.jpg",
    ),
    "voc's years, with the same names": (
        " ".join(f"VOC{year}/{name}" for year in (2007, 2012) for name in VOC.split()),
        {
            f"VOC2007/{MAIN}trainval.txt": "a",
            f"VOC2007/{MAIN}test.txt": "b",
            f"VOC2012/{MAIN}train.txt": "a\nb",
        },
        "VOC2007/JPEGImages/a.jpg VOC2012/JPEGImages/a.jpg VOC2012/JPEGImages/b.jpg",
        "VOC2007/JPEGImages/b.jpg",
    ),
    "voc with subfolders": (
        "Annotations/x/1.xml JPEGImages/x/1.jpg Annotations/y/1.xml JPEGImages/y/1.jpg",
        {f"{MAIN}train.txt": "x/1", f"{MAIN}val.txt": "y\\1"},
        "JPEGImages/x/1.jpg",
        "JPEGImages/y/1.jpg",
    ),
    "cvat's coco": (
        "images/Train/1.jpg images/Validation/1.jpg",
        {f"annotations/instances_{name}.json": coco("1.jpg") for name in ("Train", "Validation")},
        "images/Train/1.jpg",
        "images/Validation/1.jpg",
    ),
    "the official coco": (
        "train2017/1.jpg val2017/2.jpg test2017/3.jpg annotations/panoptic_val2017/2.png",
        {
            **{
                f"annotations/{task}_train2017.json": coco("1.jpg")
                for task in ("instances", "person_keypoints")
            },
            **{
                f"annotations/{task}_val2017.json": coco("2.jpg")
                for task in ("instances", "stuff", "panoptic")
            },
            "annotations/image_info_test2017.json": coco("3.jpg", annotations=[]),
        },
        "train2017/1.jpg",
        "val2017/2.jpg",
    ),
    "coco files that share a folder of images": (
        "images/1.jpg images/2.jpg",
        {"peopleTrain.json": coco("1.jpg", "2.jpg"), "peopleVal.json": coco("2.jpg")},
        "images/1.jpg",
        "images/2.jpg",
    ),
    "coco without test labels": (
        "images/1.jpg images/2.jpg",
        {
            "instances_train.json": coco("1.jpg"),
            "instances_val.json": coco("2.jpg"),
            "instances_test.json": coco("3.jpg", annotations=[]),
        },
        "images/1.jpg",
        "images/2.jpg",
    ),
    "coco files cut from one training folder": (
        "train/1.jpg train/2.jpg",
        {"train.json": coco("1.jpg"), "val.json": coco("2.jpg")},
        "train/1.jpg",
        "train/2.jpg",
    ),
    "fiftyone": (
        "train/data/1.jpg validation/data/1.jpg",
        {f"{name}/labels.json": coco("1.jpg") for name in ("train", "validation")},
        "train/data/1.jpg",
        "validation/data/1.jpg",
    ),
    "label studio": (
        "images/1.jpg",
        {"result.json": coco("/data/upload/3/1.jpg")},
        "images/1.jpg",
        "images/1.jpg",
    ),
    "coco in other case and form": (
        f"pics/Day/{DECOMPOSED}.JPG",
        {"a.json": coco(f"day\\{COMPOSED}.jpg")},
        f"pics/Day/{DECOMPOSED}.JPG",
        f"pics/Day/{DECOMPOSED}.JPG",
    ),
    "bare names in several folders": (
        "x/1.jpg y/2.jpg",
        {"a.json": coco("1.jpg", "2.jpg")},
        *["x/1.jpg y/2.jpg"] * 2,
    ),
    "a mask beside its photograph": ("a.jpg+png+txt", {}, "a.jpg", "a.jpg"),
    "masks among the labels": ("annotations/a.xml+png rgb/a.png masks/a.png", {}, "rgb/a.png", "rgb/a.png"),
    "photographs of face masks": (
        "annotations/a.xml with_mask/a.jpg",
        {},
        "with_mask/a.jpg",
        "with_mask/a.jpg",
    ),
    "a stem with dots": ("a.1.jpg a.1.xml a.2.jpg a.2.xml", {}, *["a.1.jpg a.2.jpg"] * 2),
    "xml namespaces": (
        "a.jpg b.jpg",
        {
            "a.xml": XML.replace("<annotation>", '<annotation xmlns="urn:x">'),
            "b.xml": XML.replace("<", "<v:").replace("<v:/", "</v:").replace(">", ' xmlns:v="urn:x">', 1),
        },
        *["a.jpg b.jpg"] * 2,
    ),
    "label files named apart from their images": (
        "JPEGImages/x.jpg",
        {"Annotations/1.xml": XML.replace("<object>", "<filename>x.jpg</filename><object>")},
        *["JPEGImages/x.jpg"] * 2,
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_command_takes_its_own_images(name):
    plain, written, training, scoring = LAYOUTS[name]
    build(plain, written)
    assert (taken("train"), taken("test")) == (training, scoring)


@pytest.mark.parametrize(
    ("plain", "written", "message"),
    [
        ("images/cam1/1.jpg", {"a.json": coco("cam1/1.jpg", "cam2/1.jpg")}, "cam2/1.jpg is missing"),
        ("x/cam1/1.jpg", {"a.json": coco("cam2/1.jpg")}, "cam2/1.jpg is missing"),
        ("x/left/1.jpg", {"a.json": coco("left/1.jpg", "right/1.jpg")}, "right/1.jpg.* missing"),
        ("left/1.jpg right/2.jpg", {"a.json": coco("right/1.jpg")}, "right/1.jpg is missing"),
        ("images/1.jpg", {"a.json": coco("left/1.jpg", "right/1.jpg")}, "missing"),
        ("images/1.jpg old/2.jpg", {"a.json": coco("1.jpg", "2.jpg")}, "2.jpg is missing"),
        ("train/1.jpg", {"val.json": coco("1.jpg"), "train.json": coco("1.jpg")}, "1.jpg is missing"),
        ("annotations/panoptic_val/1.png", {"annotations/val.json": coco("1.jpg")}, "1.jpg is missing"),
        ("ann/1.txt img/1.jpg img/2.jpg", {"ann/2.txt": "person 1 2 3 4"}, r"2\.txt, line 1"),
        ("x/1.jpg y/1.jpg", {"a.json": coco("1.jpg")}, "could be"),
        ("Annotations/1.xml SegmentationClass/1.png", {}, "is missing"),
        ("Annotations/1.xml thumbnails/1.jpg", {}, "is missing"),
        (f"{VOC} Annotations/c.xml other/c.jpg", {f"{MAIN}val.txt": "a\nc"}, "c.xml: its image c is missing"),
        (VOC, {f"{MAIN}val.txt": "a\nc"}, "c has no label file"),
        (
            ULTRALYTICS,
            {"d.yaml": "val: v.txt", "v.txt": "images/a/1.jpg\nimages/c/1.jpg"},
            "c/1.jpg is missing",
        ),
        (ULTRALYTICS, {"d.yaml": "train: images/a\nval: val/images"}, "val/images does not exist"),
        (ULTRALYTICS, {"a.yaml": "val: images/a\nnc: 1", "b.yaml": "val: images/b\nnc: 1"}, "name one of"),
        ("1.jpg", {"day.json": coco("1.jpg"), "night.json": coco("1.jpg")}, "name one of"),
        (
            "1.jpg",
            {"val.json": coco("1.jpg"), "test.json": coco("1.jpg").partition("]")[0]},
            r"test\.json.*damaged",
        ),
        ("1.jpg", {"train.json": coco("1.jpg")}, "no test or val part"),
    ],
)
def test_nothing_stands_in_for_what_is_missing(plain, written, message):
    build(plain, written)
    with pytest.raises(ValueError, match=message):
        load()


@pytest.mark.parametrize(
    ("plain", "written", "images", "warning"),
    [
        ("a.jpg+txt b.txt", {}, "a.jpg", "without an image: set/b.txt"),
        ("cam1/1.jpg+xml cam2/1.xml cam2/2.jpg+xml", {}, "cam1/1.jpg cam2/2.jpg", "set/cam2/1.xml"),
        ("left/1.jpg+xml right/1.xml", {}, "left/1.jpg", "set/right/1.xml"),
        ("labels/x/1.txt labels/y/1.txt images/x/1.jpg", {}, "images/x/1.jpg", "set/labels/y/1.txt"),
        (
            f"{ULTRALYTICS} labels/b/2.txt images/a/2.jpg",
            {"d.yaml": "val: images/b"},
            "images/b/1.jpg",
            "b/2.txt",
        ),
        ("a.jpg", {"a.txt": ROW + ROW}, "a.jpg", "repeated rows: set/a.txt, line 2"),
        ("a.jpg", {"a.txt": ROW + "0 0.5 0.5 0 0.1"}, "a.jpg", "empty boxes: set/a.txt, line 2"),
        (
            "a.jpg+txt",
            {"x.data": "train = train.txt", "train.txt": "a.jpg"},
            "a.jpg",
            "only part is for training",
        ),
        (
            "a.jpg",
            {"a.json": coco("a.jpg").replace('[{"image_id', '[{"image_id": 7}, {"image_id')},
            "a.jpg",
            "no image with id 7",
        ),
    ],
)
def test_small_flaws_are_warnings(plain, written, images, warning, caplog):
    build(plain, written)
    assert taken() == images
    assert warning in caplog.text


def test_coco_ids_in_any_spelling():
    box = {"bbox": [1, 1, 4, 8], "iscrowd": "0"}
    annotations = [
        {"image_id": image, "category_id": kind, **box} for image, kind in ((0.0, "1"), ("1", 1.0))
    ]
    build("a.jpg b.jpg", {"a.json": coco("a.jpg", "b.jpg", annotations=annotations)})
    assert taken() == taken(classes="1") == "a.jpg b.jpg"


@pytest.mark.parametrize(
    ("setting", "row"),
    [("", "0 .25 .25 .75 .5 .5 .75"), ("", "0 .5 .5 .5 .5 17"), ("kpt_shape: [1, 2]", "0 .5 .5 .5 .5 .1 .1")],
)
def test_polygons_tracks_and_key_points_give_their_box(setting, row):
    build("a.jpg", {"a.txt": row, "d.yaml": f"val: .\nnames: [person]\n{setting}"})
    assert load().images[0].boxes.tolist() == [[4, 4, 12, 12]]


def test_a_class_name_comes_before_a_number():
    build("a.jpg", {"a.txt": ROW + "1 .2 .2 .1 .1\n1 .7 .7 .1 .1", "d.yaml": "val: .\nnames: [1, 2]"})
    assert [len(load(classes=name).images[0].boxes) for name in "120"] == [1, 2, 1]


@pytest.mark.parametrize(("name", "message"), [("person", "no person"), ("bus", "pick a class")])
def test_the_default_class_is_the_same_for_all_parts(name, message):
    build(
        "train/a.jpg val/a.jpg",
        {"train/a.xml": XML.replace("person", name), "val/a.xml": XML.replace("person", "car")},
    )
    with pytest.raises(ValueError, match=message):
        load()


def test_parts_by_name():
    names = ("train", "val", "test", "street")
    build(
        " ".join(f"{name}/1.jpg" for name in names),
        {f"annotations/instances_{name}.json": coco("1.jpg") for name in names},
    )
    assert [taken(name) for name in names] == [f"{name}/1.jpg" for name in names]
    assert taken("validation") == "val/1.jpg"
    assert load("train").has_validation and set(load().parts) == {"train", "val", "test"}
    assert "part street" in run("evaluate", "set", "--part", "street").stderr
    os.unlink("set/annotations/instances_test.json")
    assert taken("test") == "val/1.jpg"
    with pytest.raises(ValueError, match="no part 'test'; there are street, train, val"):
        evaluate("set", pvqcv.Detector(), part="test")


def test_a_validation_part_inside_trainval_is_not_apart():
    lists = {"trainval": "a\nb", "val": "b", "test": "c"}
    build(
        f"{VOC} Annotations/c.xml JPEGImages/c.jpg",
        {f"{MAIN}{name}.txt": text for name, text in lists.items()},
    )
    assert len(load("train").images) == 2 and not load("train").has_validation


def test_both_commands_say_what_they_took():
    build(
        ULTRALYTICS,
        {
            "d.yaml": "train: images/a\nval: images/b\nnames: [person, car]",
            "labels/b/1.txt": ROW + "1" + ROW[1:],
        },
    )
    assert run("evaluate", "set").stderr == (
        "set: format yolo, part val, class person: 1 image, 1 object "
        "(left out: part train; 1 object of other classes)\n"
    )
    assert run("train", "set", "-o", "m.npz").stderr.startswith(
        "set: format yolo, part train, class person: 1 image"
    )


@pytest.mark.parametrize(
    ("written", "options", "height"),
    [
        ({"a.xml": XML}, [], None),
        ({"a.xml": XML}, ["--min-height", "30"], 30),
        ({"a.txt": PASCAL}, [], 24),
        ({"a.xml": XML.replace("person", "sign")}, [], 24),
    ],
)
def test_the_heights_that_evaluate_searches(written, options, height, monkeypatch):
    heights = []

    def detector(name, min_height, **settings):
        heights.append(min_height)
        return pvqcv.Detector(name, min_height, **settings)

    monkeypatch.setattr(_evaluate, "Detector", detector)
    build("a.jpg", written)
    assert run("evaluate", "set", *options).exit_code == 0
    assert heights[-1] == height


def cameras(count, *patterns):
    return " ".join(pattern.format(number) for number in range(count) for pattern in patterns)


@pytest.mark.parametrize(
    "patterns",
    [
        ["cam{}/1.jpg+xml"],
        ["Annotations/cam{}/1.xml", "rgb/cam{}/1.jpg"],
        ["cam{}/labels/1.txt", "cam{}/images/1.jpg"],
        ["cam{}/boxes/1.xml", "cam{}/colour/1.jpg"],
        ["boxes/cam{}/1.xml", "raw/day/cam{}/1.jpg"],
        ["raw/cam{}/1.jpg"],
    ],
)
def test_work_is_linear_when_folders_repeat_names(patterns, monkeypatch):
    looks, listing = [], _tree.Tree.listing
    monkeypatch.setattr(_tree.Tree, "listing", lambda *arguments: looks.append(1) or listing(*arguments))
    work = []
    for count in (40, 160):
        is_coco = patterns == ["raw/cam{}/1.jpg"]
        build(
            cameras(count, *patterns),
            {"a.json": coco(*cameras(count, "cam{}/1.jpg").split())} if is_coco else {},
        )
        assert len({image.path for image in load().images}) == count
        work.append(len(looks))
        looks.clear()
    assert work[1] < 4.5 * work[0]
