"""Documents that would exhaust the stack or the memory are refused in one line."""

import pytest
from click.testing import CliRunner
from PIL import Image

from pvqcv.cli import main
from pvqcv.core._documents import parse_toml, parse_yaml

DEEP = "[" * 100_000 + "]" * 100_000
ALIASES = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(20))
MERGES = "a0: &a0 {x: y}\n" + "".join(f"a{i + 1}: &a{i + 1} {{<<: [{f'*a{i}, ' * 9}]}}\n" for i in range(20))
CASES = {
    "deep.json": f'{{"images": {DEEP}}}',
    "long-number.json": f'{{"images": [{"9" * 5000}]}}',
    "deep.toml": f"version = 1\na = {DEEP}",
    "dotted.toml": f"version = 1\n{'a.' * 100_000}a = 1",
    "quoted.toml": "version = 1\n[" + '"a" . ' * 100_000 + "a]",
    "deep.yaml": f"names: {DEEP}",
    "aliases.yaml": f"{ALIASES}names: [*a20]",
    "merges.yaml": f"{MERGES}names: *a20",
    "circle.yaml": "names: &a [*a]",
}
READERS = {
    "json": [("evaluate", 1), ("detect a.png --coco - --coco-annotations", 2)],
    "toml": [("hardware devices --devices", 2)],
    "yaml": [("evaluate", 1)],
}


@pytest.mark.parametrize("name", CASES)
def test_commands_refuse_them(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.new("RGB", (8, 8)).save("a.png")
    (tmp_path / name).write_text(CASES[name])
    for command, status in READERS[name.split(".")[1]]:
        result = CliRunner().invoke(main, [*command.split(), name], catch_exceptions=False)
        [line] = result.stderr.splitlines()
        assert result.exit_code == status and name in line and len(line) < 300


def test_ordinary_documents_are_read():
    assert parse_toml("[a.b]\nc.d = [[1.5]]") == {"a": {"b": {"c": {"d": [[1.5]]}}}}
    text = "train: &same a\nval: *same\ntest: # none\nnames: [no, 007, 'null']"
    assert parse_yaml(text) == {"train": "a", "val": "a", "test": None, "names": ["no", "007", "null"]}
