"""The deployment page's own commands, for tests to run."""

import re
import textwrap
from pathlib import Path

_PAGE = (Path(__file__).parents[2] / "docs" / "deployment.md").read_text()


def from_page(words):
    """The one block of code on the page that has these words."""
    (block,) = [code for code in re.findall(r"```\w+\n(.*?)```", _PAGE, re.DOTALL) if words in code]
    return textwrap.dedent(block).strip()
