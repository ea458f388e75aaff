"""Users' text in a CSV file."""

import re


def as_text_cell(text: str, guard: str = "'") -> str:
    """A spreadsheet would run some text as a formula. That gets `guard` in front."""
    return guard + text if re.match(r"[-+=@\s]", text) else text
