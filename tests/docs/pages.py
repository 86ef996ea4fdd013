"""The pages of the manual, and the comparison of what one shows with what was printed."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def shows(documented, printed):
    """Spacing is not compared, and `...` stands for any text."""
    pieces = (re.escape(" ".join(piece.split())) for piece in documented.split("..."))
    return re.fullmatch(".*".join(pieces), " ".join(printed.split())) is not None
