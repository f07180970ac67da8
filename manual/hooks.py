"""MkDocs hooks: the README is the site's front page, and the API page lists every public name."""

import importlib
import inspect
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent
MODULES = "", ".matching", ".fitting", ".preparation", ".modelling", ".io"
RETURNED = "issjax.workflow.result.Result", "issjax.workflow.evidence.Evidence"
"""Classes that callers receive but need not name."""


def on_files(files: Files, config: Any) -> Files:
    readme = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
    # Files beside the README are not part of the site, so their links become plain words.
    readme = re.sub(r"\[([^]]*)\]\([A-Z]+(\.\w+)?\)", r"\1", readme)
    files.append(File.generated(config, "index.md", content=readme))
    files.append(File.generated(config, "reference/api.md", content=_api()))
    return files


def _api() -> str:
    lines = ["# Python API", "Written from the docstrings, which `help()` shows too."]
    for suffix in MODULES:
        module = importlib.import_module(f"issjax{suffix}")
        values = [getattr(module, name) for name in module.__all__]
        paths = [f"{x.__module__}.{x.__name__}" for x in values if not inspect.ismodule(x)]
        paths += RETURNED if not suffix else ()
        lines.append(f"## {module.__name__}")
        lines += [f"::: {path}" for path in paths if f"::: {path}" not in lines]
    return "\n\n".join(lines)
