"""A page, as one file that needs nothing else. Live or as a report, a run's differs only in its data."""

import json
import zlib
from base64 import b64encode
from collections.abc import Mapping, Sequence
from functools import cache
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from string import Template

_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = (
    *("dom", "data", "plot", "charts", "streets", "base_map", "totals", "regions", "messages"),
    *("map", "rounds", "executions"),
    *("clock", "motion", "player", "fleet_layer", "day_map", "timeline", "day_charts", "day"),
    "main",
)


def build_page(report: Mapping[str, object] | None = None) -> str:
    """Without a report to embed, the page asks the server that it came from."""
    return _assemble("page", "fusion-edge", _SCRIPTS, ("page", "day"), report)


def build_comparison_page(comparison: Mapping[str, object]) -> str:
    data = {"packed": packed(json.dumps(comparison, separators=(",", ":")).encode())}
    scripts = ("dom", "data", "plot", "comparison")
    return _assemble("comparison", "Comparison · fusion-edge", scripts, ("page", "comparison"), data)


def _assemble(
    body: str, title: str, scripts: Sequence[str], styles: Sequence[str], report: Mapping[str, object] | None
) -> str:
    script = "\n".join(_read(f"{own}.js") for own in scripts)
    style = "".join(_read(f"{own}.css") for own in styles)
    plotly, plotly_digest = _plotly()
    # The browser runs these two scripts and no other, and loads nothing from anywhere.
    # Plotly adds its rules to style elements that have no text.
    policy = (
        f"default-src 'none'; script-src {_digest(script.encode())} {plotly_digest}; "
        f"style-src {_digest(style.encode())} {_digest(b'')}; img-src data:; "
        f"base-uri 'none'; form-action 'none'" + ("; connect-src 'self'" if report is None else "")
    )
    data = json.dumps(report, separators=(",", ":")).replace("<", "\\u003c")
    parts = {"policy": policy, "style": style, "script": script, "data": data, "plotly": plotly}
    return Template(_read("frame.html")).substitute(parts, title=title, body=_read(f"{body}.html"))


def packed(content: bytes) -> str:
    """As `unpack` in the page takes it."""
    return b64encode(zlib.compress(content, 1)).decode()


@cache
def _plotly() -> tuple[str, str]:
    """The script in plotly's wheel, packed to half its size, and its digest."""
    script = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    return packed(script), _digest(script)


def _read(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _digest(content: bytes) -> str:
    return f"'sha256-{b64encode(sha256(content).digest()).decode()}'"
