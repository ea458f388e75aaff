"""Copy a trained model, with the bundled models' rule for dark pictures.

docs/explanation/detector.md describes it.

python scripts/bundle_model.py MODEL OUTPUT
"""

import dataclasses

import click

from pvqcv.detection._relighting import RELIGHTING
from pvqcv.detection.model._model_file import load_model, save_model


@click.command()
@click.argument("model")
@click.argument("output", type=click.Path(dir_okay=False))
def main(model: str, output: str) -> None:
    save_model(dataclasses.replace(load_model(model), relighting=RELIGHTING), output)


if __name__ == "__main__":
    main()
