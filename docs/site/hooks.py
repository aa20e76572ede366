"""Lets MkDocs build the site from pages that are written to be read in the repository.

The README becomes the home page, and each source file that a page links to becomes a page of its own.
A link to a file that does not exist is left as it is, so that the strict build reports it.
"""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page
from pygments.formatters import HtmlFormatter

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
README, HOME = ROOT / "README.md", "index.md"
LANGUAGES = {".py": "python", ".toml": "toml", ".sql": "sql", ".cff": "yaml", ".sh": "sh", ".yml": "yaml"}
LINKED_FILE = re.compile(r"(?<=\]\()(?!https?:)[^)#\s]+")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    files.append(File.generated(config, HOME, abs_src_path=str(README)))
    files.append(File.generated(config, "site/code.css", content=_code_colours()))
    linked = {
        (page.parent / link).resolve()
        for page in (README, *DOCS.glob("*.md"))
        for link in LINKED_FILE.findall(page.read_text(encoding="utf-8"))
    }
    for source in sorted(filter(_is_source, linked)):
        listing = {"content": _listing(source), "inclusion": InclusionLevel.NOT_IN_NAV}
        files.append(File.generated(config, _place_in_site(source), **listing))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.abs_src_path is None:
        return markdown
    folder = Path(page.file.abs_src_path).parent
    return LINKED_FILE.sub(lambda link: _place_in_site((folder / link[0]).resolve()), markdown)


def _is_source(file: Path) -> bool:
    return file.suffix in LANGUAGES and file.is_file()


def _place_in_site(file: Path) -> str:
    if file == README:
        return HOME
    return f"source/{file.relative_to(ROOT)}.md" if _is_source(file) else os.path.relpath(file, DOCS)


def _listing(source: Path) -> str:
    text = source.read_text(encoding="utf-8")
    return f"# {source.relative_to(ROOT)}\n\n````{LANGUAGES[source.suffix]}\n{text}````\n"


def _code_colours() -> str:
    return HtmlFormatter(style="xcode", nobackground=True).get_style_defs(".codehilite")
