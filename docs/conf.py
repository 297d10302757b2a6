"""The manual as a site: make docs"""

from typing import Any

from numpy.typing import ArrayLike
from sphinx.application import Sphinx
from sphinx.util.typing import stringify_annotation

import bahncard_gym
from bahncard_gym.support.arrays import Floats

project = "Bahncard Gym"
release = bahncard_gym.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
html_theme = "furo"
html_show_copyright = False

myst_heading_anchors = 3  # So that links to headings are checked too.
default_role = "code"  # Docstrings quote names as Markdown does.
smartquotes = False
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
maximum_signature_line_length = 100

_ALIASES = {"ArrayLike": ArrayLike, "NDArray[float64]": Floats}


def _with_aliases(text: str | None) -> str | None:
    """NumPy's aliases would be spelt out, over many lines."""
    for name, alias in _ALIASES.items():
        text = text and text.replace(stringify_annotation(alias, "smart"), name)
    return text


def _shorten_signature(*arguments: Any) -> tuple[str | None, str | None]:
    *_, signature, returned = arguments
    return _with_aliases(signature), _with_aliases(returned)


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-signature", _shorten_signature)
