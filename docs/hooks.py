"""MkDocs hooks that let one set of pages serve both the repository and the site."""

import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent
INSTALLED = TemporaryDirectory()


@event_priority(100)
def on_config(config: MkDocsConfig) -> None:
    """Lay the source out as it is installed, since Griffe knows nothing of `package-dir`."""
    package = Path(INSTALLED.name) / "optik"
    shutil.rmtree(package, ignore_errors=True)
    for folder, place in ("optik", package), ("formulations", package / "formulations"):
        shutil.copytree(ROOT / folder, place, ignore=shutil.ignore_patterns("__pycache__"))
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [INSTALLED.name]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the changelog, which lives at the top of the repository."""
    text = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "changelog.md", content=text.replace("](docs/", "](")))


def on_page_markdown(markdown: str, **_: object) -> str:
    """Point links to the changelog at its page."""
    return markdown.replace("../CHANGELOG.md", "changelog.md")


def on_page_content(html: str, **_: object) -> str:
    """A bar in a table's code needs a backslash in the repository, which the site would show."""
    return re.sub(r"<td>.*?</td>", lambda cell: cell[0].replace(r"\|", "|"), html)
