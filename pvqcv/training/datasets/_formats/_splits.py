"""Telling training, validation and test data by their names."""

import re
from collections.abc import Sequence
from functools import lru_cache

_WORD = re.compile(
    r"(?:(?P<trainval>train(?:ing)?[-_+ ]?val(?:id|idation)?)|(?P<train>train(?:ing)?)"
    r"|(?P<val>(?:mini)?val|valid|validate|validation|eval|evaluation)|(?P<test>test(?:ing)?))"
)
_WHOLE_NAME = re.compile(_WORD.pattern + r"[-_]?\d*")
_IN_NAME = re.compile(
    r"(?:^|(?<=[^a-z])|voc|coco)" + _WORD.pattern + r"(?:sets?|data(?:set)?|images?|imgs?|list|dev)?(?![a-z])"
)


@lru_cache(maxsize=4096)
def split_named(name: str) -> str | None:
    """The split that a name such as Train or val2017 stands for."""
    match = _WHOLE_NAME.fullmatch(name.lower())
    return match.lastgroup if match else None


@lru_cache(maxsize=4096)
def split_mentioned(name: str) -> str | None:
    """The split that a name such as obj_train_data or PeopleTest mentions, if it is only one."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()
    splits = {match.lastgroup for match in _IN_NAME.finditer(words)}
    return splits.pop() if len(splits) == 1 else None


def shared_length(paths: Sequence[Sequence[str]]) -> int:
    """How many leading components all paths have in common."""
    columns = list(zip(*paths, strict=False))
    return next((depth for depth, names in enumerate(columns) if len(set(names)) > 1), len(columns))


def split_folder(folders: Sequence[str], shared: int) -> int | None:
    """The place in a path of the folder that names its split.

    The first `shared` folders hold the whole data set, so "test_export" among them says nothing.
    """
    own, common = range(shared, len(folders)), range(min(shared, len(folders)))
    for places, split_of in ((own, split_named), (own, split_mentioned), (common, split_named)):
        for place in places:
            if split_of(folders[place]):
                return place
    return None
