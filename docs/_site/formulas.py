"""Typeset formulas as MathML while the site is built, so that a browser needs no script and no network."""

import re

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

logger = logging.getLogger(__name__)
BIG = re.compile(r"\\[bB]igg?(?![a-z])")  # the converter knows these sizes only as \bigl, \Bigl and so on


def typeset(page: HTML5Translator, node: nodes.Element) -> None:
    latex, displayed = node.astext(), isinstance(node, nodes.math_block)
    try:
        if latex.count(r"\begin") != latex.count(r"\end") or latex.count("{") != latex.count("}"):
            raise MathError("a brace or an environment is not closed")  # the converter would close it silently
        mathml = tex2mathml(BIG.sub(r"\g<0>l", latex), as_block=displayed)
    except (MathError, AttributeError, IndexError) as error:
        logger.warning("The formula %s cannot be typeset: %s", latex, error, location=node)
    else:
        mathml = mathml.replace("<mo>'</mo>", '<mo lspace="0" rspace="0">\N{PRIME}</mo>')
        page.body.append(f'<div class="formula">{mathml}</div>' if displayed else mathml)
    raise nodes.SkipNode


def check_dollars(app: Sphinx, tree: nodes.document) -> None:
    """A dollar sign in plain text is a formula that was not closed, or that lacks the blank lines around it."""
    for text in tree.findall(nodes.Text):
        if "$" in text and not isinstance(text.parent, nodes.literal | nodes.FixedTextElement):
            logger.warning("A $ stands outside any formula: %s", text, location=text.parent)


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    app.connect("doctree-read", check_dollars)
