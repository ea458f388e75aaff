"""The images of one or more data sets, parted into those to learn from and those to validate on."""

from dataclasses import dataclass, field

from ._dataset import Dataset, LabelledImage, Source
from ._formats import OpenedDataset


@dataclass
class Corpus:
    sources: list[Source] = field(default_factory=list)
    held: list[Source] = field(default_factory=list)
    backgrounds: set[LabelledImage] = field(default_factory=set)  # those of either list that came as such
    is_of_people: bool = True
    class_name: str = ""  # the first data set's

    def add(self, dataset: OpenedDataset, held: Dataset | None, fraction: float) -> None:
        """Without `held`, that fraction of the data set is held out."""
        parts = dataset.split(fraction) if held is None else (dataset, held)
        for part, sources in zip(parts, (self.sources, self.held), strict=True):
            backgrounds = [LabelledImage(path) for path in part.backgrounds]
            self.backgrounds.update(backgrounds)
            # A data set that brings backgrounds of its own may leave objects unlabelled, as INRIA does.
            sources += [Source(image, complete=not dataset.backgrounds) for image in part.images]
            sources += [Source(image, complete=True) for image in backgrounds]
        self.is_of_people &= dataset.is_of_people
        self.class_name = self.class_name or dataset.class_name

    def check(self) -> None:
        if not all(any(len(source.image.boxes) for source in part) for part in (self.sources, self.held)):
            raise ValueError("too few labelled objects: both the training and the validation part need some")

    def as_dataset(self, sources: list[Source]) -> Dataset:
        images = [source.image for source in sources]
        return Dataset(
            [image for image in images if image not in self.backgrounds],
            [image.path for image in images if image in self.backgrounds],
        )

    def thinned(self, count: int) -> "Corpus":
        """With at most so many images with objects to learn from, and as many without."""
        kinds = (
            [each for each in self.sources if bool(len(each.image.boxes)) == kind] for kind in (True, False)
        )
        sources = [source for kind in kinds for source in kind[:: len(kind) // count + 1]]
        return Corpus(sources, self.held, self.backgrounds, self.is_of_people, self.class_name)

    def counts(self) -> dict[str, int]:
        learned = self.as_dataset(self.sources)
        objects = sum(len(image.boxes) for image in learned.images)
        return {"images": len(learned.images), "objects": objects, "backgrounds": len(learned.backgrounds)}
