"""One small data set, written in every format and layout, reads the same."""

import io
import json
import shutil
import tarfile

import numpy as np
import pytest
from PIL import Image

from pvqcv.training.datasets._formats import open_dataset

SIZE = (200, 100)
# name: class, box on pixel edges, ignored
OBJECTS = {
    "café.1": [("person", (10, 20, 50, 100), False), ("car", (100, 30, 180, 60), False)],
    "second": [("person", (0, 0, 20, 50), False), ("person", (100, 0, 200, 50), True)],
}


def put(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def put_images(folder, suffix=".jpg", names=OBJECTS):
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        Image.new("RGB", SIZE).save(folder / f"{name}{suffix}")


def pascal(root, labels="annotations", images="pos", origin=0):
    put_images(root / images)
    for name, objects in OBJECTS.items():
        lines = ["# PASCAL Annotation Version 1.00", f'Image filename : "Set/{images}/{name}.png"']
        lines += [
            "Image size (X x Y x C) : 200 x 100 x 3",
            f"# Top left pixel co-ordinates : ({origin}, {origin})",
        ]
        for kind, (x1, y1, x2, y2), ignored in objects:
            corners = f"({x1 + origin}, {y1 + origin}) - ({x2 + origin - 1}, {y2 + origin - 1})"
            lines += [
                f'Bounding box for object 1 "PAS{kind}Side" (Xmin, Ymin) - (Xmax, Ymax) : {corners}'
            ] * (not ignored)
        put(root / labels / f"{name}.txt", "\n".join(lines))


def voc(root, labels="Annotations", images="JPEGImages"):
    put_images(root / images)
    for name, objects in OBJECTS.items():
        items = "\n".join(
            f"<object><name>{kind}</name><difficult>{ignored:d}</difficult>"
            "<part><name>head</name><bndbox><xmin>1</xmin><ymin>1</ymin></bndbox></part>"
            f"<bndbox><xmin>{x1 + 1}</xmin><ymin>{y1 + 1}</ymin>"
            f"<xmax>{x2}</xmax><ymax>{y2}</ymax></bndbox></object>"
            for kind, (x1, y1, x2, y2), ignored in objects
        )
        head = '<?xml version="1.0" encoding="utf-8"?>\n<annotation><filename>renamed é.jpg</filename>'
        put(
            root / labels / f"{name}.xml",
            f"{head}<size><width>200</width><height>100</height></size>{items}</annotation>",
        )


def coco(root, labels="annotations/instances.json", images="images"):
    put_images(root / images)
    content = {
        "images": [],
        "annotations": [],
        "categories": [{"id": 1, "name": "person"}, {"id": 3, "name": "car"}],
    }
    for number, (name, objects) in enumerate(OBJECTS.items()):
        content["images"].append({"id": number, "file_name": f"{name}.jpg", "width": 200, "height": 100})
        content["annotations"] += [
            {
                "image_id": number,
                "category_id": 3 if kind == "car" else 1,
                "bbox": [x1, y1, x2 - x1, y2 - y1],
                "iscrowd": int(ignored),
            }
            for kind, (x1, y1, x2, y2), ignored in objects
        ]
    put(root / labels, json.dumps(content, ensure_ascii=False, separators=(",\n", ":")))


def yolo(root, labels="labels", images="images"):
    put_images(root / images)
    put(root / "classes.txt", "person\ncar\n")
    for name, objects in OBJECTS.items():
        lines = [
            f"{kind == 'car':d} {(x1 + x2) / 400} {(y1 + y2) / 200} {(x2 - x1) / 200} {(y2 - y1) / 100}\n"
            for kind, (x1, y1, x2, y2), ignored in objects
            if not ignored
        ]
        put(root / labels / f"{name}.txt", "".join(lines))


FORMATS = [pascal, voc, coco, yolo]


def load(path, part="train", **options):
    with open_dataset(path, part, **options) as dataset:
        return dataset


def assert_people(dataset, folder=None):
    assert [image.path.stem for image in dataset.images] == list(OBJECTS)
    np.testing.assert_allclose(
        [image.boxes for image in dataset.images], [[(10, 20, 50, 100)], [(0, 0, 20, 50)]], atol=1e-9
    )
    assert folder is None or {image.path.parent for image in dataset.images} == {folder}


def label_files(root):
    return sorted(path for path in root.rglob("*.*") if path.suffix in (".txt", ".xml", ".json"))


@pytest.mark.parametrize("write", FORMATS)
def test_people_are_the_default_class_and_others_can_be_picked(tmp_path, write):
    write(tmp_path)
    assert_people(load(tmp_path))
    assert load(tmp_path).images[1].ignored.tolist() == [[100, 0, 200, 50]] * (write in (voc, coco))
    cars = load(tmp_path, classes="Car").images
    np.testing.assert_allclose(cars[0].boxes, [(100, 30, 180, 60)])
    assert len(cars[1].boxes) == len(cars[1].ignored) == 0
    assert len(load(tmp_path, classes=["car", "person"]).images[0].boxes) == 2
    with pytest.raises(ValueError, match=r"no object has the class 'bus'.*car"):
        load(tmp_path, classes="bus")


@pytest.mark.parametrize("write", FORMATS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"])
@pytest.mark.parametrize("newline", ["\r\n", "\r", "\n \n\n"])
def test_encodings_and_line_ends_change_nothing(tmp_path, write, encoding, newline):
    write(tmp_path)
    for path in label_files(tmp_path):
        path.write_bytes(f"\n{path.read_text('utf-8')}\n".replace("\n", newline).encode(encoding))
    assert_people(load(tmp_path))


@pytest.mark.parametrize("encoding", ["Shift_JIS", "GBK", "big5"])
def test_xml_is_read_in_the_code_page_that_it_declares(tmp_path, encoding):
    voc(tmp_path)
    for path in label_files(tmp_path):
        text = path.read_text("utf-8").replace("utf-8", encoding).replace("person", "\u4eba")
        path.write_bytes(text.encode(encoding, "ignore"))
    with open_dataset(tmp_path, "test", ["\u4eba"]) as dataset:
        assert_people(dataset)


@pytest.mark.parametrize(
    ("write", "labels", "images"),
    [
        (pascal, "Annotation", "PNGImages"),
        (pascal, "Annotations/street", "PNGImages/street"),
        *[(write, ".", ".") for write in (pascal, voc, yolo)],
        (coco, "_annotations.coco.json", "."),
    ],
)
def test_other_layouts(tmp_path, write, labels, images):
    write(tmp_path, labels, images)
    put_images(tmp_path / "GTMasks/street", ".png")
    put(tmp_path / "readme.txt", "Compatible with PASCAL Annotation Version 1.00")
    assert_people(load(tmp_path), tmp_path / images)


def test_pascal_from_pixel_one(tmp_path):
    pascal(tmp_path, origin=1)
    assert_people(load(tmp_path))
    assert_people(load(tmp_path / "annotations"))


@pytest.mark.parametrize(
    ("write", "labels", "images"),
    [
        (pascal, "{}/annotations", "{}/pos"),
        (coco, "annotations/instances_{}2017.json", "{}2017"),
        (coco, "{}/_annotations.coco.json", "{}"),
        (yolo, "labels/{}", "images/{}"),
        (yolo, "{}/labels", "{}/images"),
    ],
)
@pytest.mark.parametrize("held", ["Test", "valid"])
def test_each_command_takes_its_own_part(tmp_path, write, labels, images, held, caplog):
    write(tmp_path, labels.format("train"), images.format("train"))
    with pytest.raises(ValueError, match="no test or val part"):
        load(tmp_path, "test")
    write(tmp_path, labels.format(held), images.format(held))
    assert_people(load(tmp_path, "train"), tmp_path / images.format("train"))
    assert_people(load(tmp_path, "test"), tmp_path / images.format(held))
    (tmp_path / images.format("train") / "second.jpg").unlink()
    if write is coco:
        with pytest.raises(ValueError, match=r"second.* is missing"):
            load(tmp_path, "train")
    else:
        assert [image.path.stem for image in load(tmp_path, "train").images] == ["café.1"]
        assert "without an image" in caplog.text and "second.txt" in caplog.text


def test_voc_image_sets(tmp_path):
    voc(tmp_path / "VOC2007")
    put(tmp_path / "VOC2007/ImageSets/Main/trainval.txt", "second\n")
    put(tmp_path / "VOC2007/ImageSets/Main/test.txt", "café.1\n")
    assert [load(tmp_path, part).images[0].path.stem for part in ("train", "test")] == ["second", "café.1"]


def test_yolo_yaml_and_images_without_labels(tmp_path):
    yolo(tmp_path, "labels/a", "images/a")
    put_images(tmp_path / "images/a", names=["empty"])
    put(tmp_path / "held.txt", "./images/a/second.jpg\n")
    put(
        tmp_path / "data.yaml",
        "path: /elsewhere\ntrain: ../images/a\nval: held.txt\nnames:\n  0: walker\n  1: van\n",
    )
    for path in (tmp_path, tmp_path / "data.yaml"):
        assert [len(image.boxes) for image in load(path, classes="walker").images] == [1, 0]
        assert [image.path.stem for image in load(path, "test", classes="0").images] == ["second"]
    with pytest.raises(ValueError, match=r"pick a class.*van, walker"):
        load(tmp_path)


def test_the_official_inria_layout_as_a_folder_and_an_archive(tmp_path):
    root = tmp_path / "unpacked/INRIAPerson"
    for part in ("Train", "Test"):
        pascal(root / part)
        put_images(root / part / "neg", ".png", [f"{part}-background"])
        put_images(root / "96X160H96" / part / "pos", ".png")
        put(root / part / "annotations.lst", "")
    (root / "train_64x128_H96").mkdir()
    (root / "train_64x128_H96/neg").symlink_to("../Train/neg")
    with tarfile.open(tmp_path / "INRIAPerson.tar", "w") as archive:
        archive.add(root, "INRIAPerson")
    shutil.make_archive(str(tmp_path / "INRIAPerson"), "zip", root / "..")
    for path in (
        root,
        root.parent,
        root / "Train",
        tmp_path / "INRIAPerson.tar",
        tmp_path / "INRIAPerson.zip",
    ):
        with open_dataset(path, "train") as dataset:
            assert_people(dataset)
            assert all(
                image.path.parts[-3:-1] == ("Train", "pos") and image.path.exists()
                for image in dataset.images
            )
            assert [path.stem for path in dataset.backgrounds] == ["Train-background"]


def test_an_archive_cannot_write_elsewhere_or_be_cut_off(tmp_path):
    with tarfile.open(tmp_path / "bad.tar", "w") as archive:
        archive.addfile(tarfile.TarInfo("../outside.txt"), io.BytesIO())
    with pytest.raises(ValueError, match="outside the archive"):
        load(tmp_path / "bad.tar")
    pascal(tmp_path / "set")
    whole = tmp_path / shutil.make_archive(str(tmp_path / "set"), "gztar", tmp_path / "set")
    whole.write_bytes(whole.read_bytes()[:400])
    with pytest.raises(ValueError, match=r"set\.tar\.gz.*damaged"):
        load(whole)


@pytest.mark.parametrize(
    ("write", "old", "new", "message"),
    [
        (pascal, "(19, 49)", "(-5, 49)", r"second\.txt, line 5.*width"),
        (pascal, "(19, 49)", "(19, x)", r"second\.txt, line 5.*numbers"),
        (pascal, " - (19, 49)", "", r"second\.txt, line 5"),
        (pascal, "200 x 100", "400 x 200", r"\.txt.*400x200.*200x100"),
        (pascal, "# Top", "Objects with ground truth : 2 {}\n# Top", r"second\.txt: 2 objects are declared"),
        (voc, "<xmax>20</xmax>", "<xmax>nan</xmax>", r"second\.xml, object 1.*finite"),
        (voc, "<xmax>20</xmax>", "", r"second\.xml, object 1.*numbers"),
        (voc, "</annotation>", "", r"\.xml.*damaged"),
        (coco, "[0,\n0,\n20", "[900,\n0,\n20", r"instances\.json, annotation 3.*outside"),
        (coco, '"file_name"', '"name"', "file_name.* missing"),
        (coco, "]}", "", r"instances\.json.*damaged"),
        (yolo, "0 0.05 ", "0 10 ", r"second\.txt, line 1.*fractions"),
        (yolo, "0 0.05 ", "0 0,05 ", r"second\.txt, line 1.*point"),
        (yolo, "0 0.05 ", "0 ", r"second\.txt, line 1.*5 numbers"),
    ],
)
def test_a_bad_label_is_named_with_its_file(tmp_path, write, old, new, message):
    write(tmp_path)
    for path in label_files(tmp_path):
        put(path, path.read_text("utf-8").replace(old, new))
    with pytest.raises(ValueError, match=message):
        load(tmp_path)


@pytest.mark.parametrize("write", [pascal, voc])
def test_an_emptied_label_file_is_not_passed_over(tmp_path, write):
    write(tmp_path)
    put(label_files(tmp_path)[-1], "")
    with pytest.raises(ValueError, match="second"):
        load(tmp_path)


def test_labels_follow_the_upright_image(tmp_path):
    yolo(tmp_path)
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.new("RGB", SIZE[::-1]).save(tmp_path / "images/second.jpg", exif=exif)
    assert_people(load(tmp_path))


def test_two_formats_need_a_choice(tmp_path):
    coco(tmp_path)
    yolo(tmp_path)
    with pytest.raises(ValueError, match=r"coco.*yolo.*--format"):
        load(tmp_path)
    assert_people(load(tmp_path, format="yolo"))
    assert_people(load(tmp_path / "annotations/instances.json"))


def test_a_damaged_image_is_named(tmp_path):
    voc(tmp_path)
    put(tmp_path / "JPEGImages/second.jpg", "not a picture")
    with pytest.raises(ValueError, match=r"second\.jpg: not an image"):
        load(tmp_path)
