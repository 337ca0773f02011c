"""Reading the pages under docs/, to hold them to the code."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def blocks(text, language=r"\w*"):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def example(name, holding):
    """The one block of code on that page which holds these words."""
    (found,) = [block for block in blocks(page(name)) if holding in block]
    return found


def section(text, holding):
    """The one part between headings that holds these words."""
    (found,) = [part for part in re.split(r"\n(?=##+ )", text) if holding in part]
    return found


def table(header, rows):
    lines = [f"| {' | '.join(cells)} |" for cells in [header, *rows]]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:], ""])
