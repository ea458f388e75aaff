"""Hold the bundled models to the figures on COCO's photos that docs/explanation/performance.md gives.

python scripts/check_photo_figures.py PEOPLE_FOLDER

The photos cannot be shipped, so this is no test. data/README.md says how to lay them out.
"""

from pathlib import Path

import click

import pvqcv
from pvqcv.detection import bundled_models
from pvqcv.training import evaluate

PAGE = Path(__file__).parents[1] / "docs/explanation/performance.md"
PHOTOS = 530
TOLERANCE = 0.5  # points


def published(model: str) -> tuple[float, float]:
    """AP and F1, from the page's first table."""
    rows = [[cell.strip(" `") for cell in line.split("|")] for line in PAGE.read_text("utf-8").splitlines()]
    header, row = (next(row for row in rows if name in row) for name in ("photos: AP", model))
    return float(row[header.index("photos: AP")]), float(row[header.index("F1")])


@click.command()
@click.argument("people", type=click.Path(exists=True))
def main(people: str) -> None:
    wrong = []
    print("| model | AP | published | F1 | published |")
    for model in bundled_models():
        result = evaluate(people, pvqcv.Detector(model))
        if result.images != PHOTOS:
            raise click.ClickException(f"{people} has {result.images} test photos, and not {PHOTOS}")
        pairs = list(zip((100 * result.average_precision, 100 * result.f1), published(model), strict=True))
        print(f"| {model} |", *(f"{found:.1f} | {stated} |" for found, stated in pairs), flush=True)
        if any(abs(found - stated) > TOLERANCE for found, stated in pairs):
            wrong.append(model)
    if wrong:
        raise click.ClickException(f"over {TOLERANCE} points from the published figures: {', '.join(wrong)}")


if __name__ == "__main__":
    main()
