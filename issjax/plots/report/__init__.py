"""The report: one HTML file that holds its own data, script and style, and needs no network."""

import base64
import io
import json
import os
import warnings
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from matplotlib.figure import Figure

from issjax.atomic import write_whole
from issjax.errors import InputError

SCRIPTS = "axes.js", "charts.js", "samples.js", "drawing.js", "viewer.js", "page.js"


def check_name(path: str | os.PathLike[str]) -> None:
    """Refuse a name that a browser would not open. Call it before long work, to fail early."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the report {path} is a web page; end its name in .html")


def write_page(path: str | os.PathLike[str], content: dict[str, Any]) -> None:
    """Write the page for `content`, which page.js reads, whole or not at all."""
    check_name(path)
    # Without these characters no text of the user's can end the element that holds it.
    escapes = {ord(x): f"\\u{ord(x):04x}" for x in "<>&"}
    text = json.dumps(content, separators=(",", ":"), allow_nan=False).translate(escapes)
    script = "\n".join(map(_source, SCRIPTS))
    page = Template(_source("page.html"))
    filled = page.substitute(style=_source("style.css"), script=script, content=text)
    write_whole(path, filled.encode())


def embedded(figure: Figure) -> str:
    """A figure as PNG in base 64."""
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format="png", dpi=110, metadata={"Software": None})
    return base64.b64encode(picture.getvalue()).decode()


def _source(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8")
