"""Make the site's menu from the lists of the front page, which can then stay plain Markdown."""

import re

from sphinx.application import Sphinx

PART = re.compile(r"^## (.+?)\n(.*?)(?=^## |\Z)", re.M | re.S)
ENTRY = re.compile(r"^- \[(.+?)\]\((.+?)\.(?:md|ipynb)\)", re.M)


def add_menu(app: Sphinx, page: str, source: list[str]) -> None:
    if page != app.config.root_doc:
        return
    for part, text in PART.findall(source[0]):
        entries = "".join(f"{title} <{target}>\n" for title, target in ENTRY.findall(text))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n{entries}```\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_menu)
