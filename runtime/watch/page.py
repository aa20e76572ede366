"""The page, as one file that needs nothing else. Live or as a report, it differs only in its data."""

import json
from base64 import b64encode
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from string import Template

_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = ("uplot.min", "dom", "data", "charts", "map", "totals", "messages", "main")


def build_page(report: Mapping[str, object] | None = None) -> str:
    """Without a report to embed, the page asks the server that it came from."""
    licence = f"/* uPlot\n{_read('uplot-license.txt')}*/\n"
    script = licence + "\n".join(_read(f"{name}.js") for name in _SCRIPTS)
    style = _read("uplot.min.css") + _read("page.css")
    # The browser runs this script and no other, and loads nothing from anywhere.
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; img-src data:; "
        f"base-uri 'none'; form-action 'none'" + ("; connect-src 'self'" if report is None else "")
    )
    data = json.dumps(report, separators=(",", ":")).replace("<", "\\u003c")
    return Template(_read("page.html")).substitute(policy=policy, style=style, script=script, data=data)


def _read(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
