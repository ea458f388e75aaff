"""What the docs point to exists."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "data/README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_pages_and_scripts_that_are_named_exist():
    files = [*PAGES, *ROOT.glob("scripts/*.*"), *ROOT.glob("pvqcv/**/*.py")]
    names = {
        name
        for each in files
        for name in re.findall(r"\b(?:docs|scripts)/[\w/-]+\.\w+", each.read_text("utf-8"))
    }
    assert len(names) > 30 and not [name for name in names if not (ROOT / name).exists()]


def test_the_papers_code_and_tests():
    places = re.findall(r"`([\w/]+\.\w+)(?:::(\w+))?`", (ROOT / "docs/reference/paper.md").read_text("utf-8"))
    assert places
    for name, function in places:
        [path] = [path for folder in ("pvqcv", "pyx", "tests") if (path := ROOT / folder / name).exists()]
        assert not function or f"def {function}(" in path.read_text("utf-8")
