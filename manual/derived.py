"""The parts of the manual that follow from the code. `python -m manual.derived` rewrites them.

They are committed, so that the manual can be read without building it; a test keeps them current.
"""

import ast
import re
from pathlib import Path
from typing import Any

import click

from issjax.cli import issjax as commands
from issjax.parameters.declaration import flag
from issjax.parameters.table import DECLARED, STAGES, names_in

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
REFERENCE = DOCS / "reference"
MARK = "<!-- The rest is written by `python -m manual.derived`. -->\n"
SHARED = "demultiple"
"""The command whose flags most of the others take some of."""


def pages() -> dict[Path, str]:
    """Each page as it should stand."""
    parts = {REFERENCE / "flags.md": _flags(), REFERENCE / "gallery.md": _gallery()}
    return {
        path: path.read_text("utf-8").partition(MARK)[0] + MARK + "\n" + text
        for path, text in parts.items()
    }


def _flags() -> str:
    options = {
        x.opts[0]: x for c in commands.commands.values() for x in c.params if _is_parameter(x)
    }
    options |= {x.opts[0]: x for x in commands.commands[SHARED].params}
    sections: dict[str, list[str]] = {}
    for stage in STAGES:
        title = re.sub(r"Stage$", "", stage.__name__)
        sections[title] = [
            _row(options[flag(name)], ", ".join(DECLARED[name].modes) or "all")
            for name in names_in(stage)
            if DECLARED[name].flag
        ]
    text = "".join(_table(title, rows, "modes") for title, rows in sections.items() if rows)

    shared = [x for x in commands.commands[SHARED].params if isinstance(x, click.Option)]
    text += _table("Files and running", [_row(x) for x in shared if not _is_parameter(x)])
    listed = {_row(x) for x in shared}
    for name, command in commands.commands.items():
        own = [x for x in command.params if isinstance(x, click.Option) and not _is_parameter(x)]
        rows = [_row(x) for x in own if _row(x) not in listed]
        text += _table(f"Only for `{name}`", rows) if rows else ""

    stored = [f"| `{name}` | {x.help} |" for name, x in DECLARED.items() if not x.flag]
    head = ["## Keys without a flag", "", "| key | meaning |", "|---|---|"]
    return text + "\n".join(head + stored) + "\n"


def _is_parameter(option: Any) -> bool:
    declared = DECLARED.get(option.name)
    return bool(declared and declared.flag and (option.help or "").startswith(declared.help))


def _row(option: Any, *more: str) -> str:
    meaning, _, default = (option.help or "").partition("  [default: ")
    if isinstance(option.type, click.Choice):
        meaning += " One of " + ", ".join(f"`{x}`" for x in option.type.choices) + "."
    default = str(option.default) if option.show_default else default.removesuffix("]")
    typed = f"{' / '.join(option.opts[:1] + option.secondary_opts)} {option.metavar or ''}".strip()
    cells = [f"`{typed}`", meaning, default, *more]
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _table(title: str, rows: list[str], *more: str) -> str:
    columns = ["flag", "meaning", "default", *more]
    head = "| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|"
    return "\n".join([f"## {title}", "", head, *rows]) + "\n\n"


def _gallery() -> str:
    entries = []
    for script in sorted((ROOT / "experiments").glob("[!_]*.py")):
        source = script.read_text("utf-8")
        names = re.findall(r'\bsave\(.*, "([\w-]+)"\)$', source, re.M)
        pictures = [x for x in dict.fromkeys(names) if (DOCS / "images" / f"{x}.png").exists()]
        if pictures:
            title, _, rest = (ast.get_docstring(ast.parse(source)) or "").partition("\n")
            lines = [
                f"## {title.rstrip('.')}",
                rest.strip(),
                f"`python -m experiments {script.stem}`" if "\ndef main(" in source else "",
            ]
            lines += [f"![{title.rstrip('.')}](../images/{name}.png)" for name in pictures]
            entries.append("\n\n".join(filter(None, lines)))
    return "\n\n".join(entries) + "\n"


if __name__ == "__main__":
    for page, content in pages().items():
        page.write_text(content, "utf-8")
