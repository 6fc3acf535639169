"""Fenced blocks as the pages write them: `title="FILE"` becomes a caption, and a CSV file is plain text."""

import re
from pathlib import Path

from docutils import nodes
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

TITLE = re.compile(r'```\w+ title="(.+)"')


def add_captions(app: Sphinx, tree: nodes.document) -> None:
    """MyST drops what follows a block's language, so the title is read from the line that opens the block."""
    if (source := Path(tree["source"])).suffix != ".md":
        return
    lines = source.read_text(encoding="utf-8").splitlines()
    for block in list(tree.findall(nodes.literal_block)):
        if title := TITLE.search(lines[block.line - 1]):
            wrapper = nodes.container(literal_block=True, classes=["literal-block-wrapper"])
            block.parent.replace(block, wrapper)
            wrapper += [nodes.caption(text=title[1]), block]
            tree.set_id(wrapper)


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("doctree-read", add_captions)
