"""What every experiment ends with: a figure on disk, a table, and a residual in decibels."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import Image

from issjax.modelling import Response

FOLDER = Path("output")
MANUAL = Path(__file__).parent.parent / "docs"
WIDEST = 1300
"""Pixels across a picture in the manual."""
GREYS = (*range(0, 248, 4), 255)

drawn: list[Path] = []
"""The figures that this process has saved."""
measured: dict[str, str] = {}
"""The tables that it has printed, in Markdown, by name."""


def save(figure: Figure, name: str) -> None:
    FOLDER.mkdir(exist_ok=True)
    path = FOLDER / f"{name}.png"
    figure.savefig(path, dpi=110)
    drawn.append(path)
    print(f"figure: {path}")


def publish(path: Path) -> None:
    """Copy a figure into the manual, small enough to keep under version control."""
    picture = Image.open(path).convert("RGB")
    picture.thumbnail((WIDEST, 2 * WIDEST), Image.Resampling.LANCZOS)
    # A palette chosen by coverage keeps thin coloured lines, but has too few greys for a section.
    colours = picture.quantize(128, Image.Quantize.MAXCOVERAGE).getpalette() or []
    palette = Image.new("P", (1, 1))
    palette.putpalette([*colours[: 3 * 128], *np.repeat(GREYS, 3).tolist()])
    reduced = picture.quantize(palette=palette, dither=Image.Dither.NONE)
    reduced.save(MANUAL / "images" / path.name, optimize=True)


def table(name: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print each row as it is measured, and keep the table for `publish_table`."""
    lines = []
    for cells in chain([header, ["---"] * len(header)], rows):
        lines.append(f"| {' | '.join(cells)} |")
        print(lines[-1], flush=True)
    measured[name] = "\n".join(lines) + "\n"


def decibels(*values: float) -> str:
    return ", ".join(f"{x:.1f}" for x in values) + " dB"


def publish_table(name: str) -> None:
    """Replace the table that follows the comment `<!-- measured: NAME -->` in the manual."""
    marker = f"<!-- measured: {name} -->\n\n"
    pages = [page for page in MANUAL.rglob("*.md") if marker in page.read_text("utf-8")]
    if len(pages) != 1:
        raise SystemExit(f"{marker.strip()} must stand on one page of {MANUAL}, not {len(pages)}")
    page = pages[0]
    before, _, after = page.read_text("utf-8").partition(marker)
    rest = re.sub(r"\A(\|.*\n)*", "", after)
    page.write_text(before + marker + measured[name] + rest, "utf-8")


def scripts_in(folder: Path) -> list[str]:
    """The names of the modules in `folder` that have a `main`."""
    paths = sorted(folder.glob("[!_]*.py"))
    return [path.stem for path in paths if "\ndef main(" in path.read_text("utf-8")]


def with_primaries(model: Response) -> np.ndarray:
    """The data and their primaries, stacked on a new first axis."""
    return np.array([model.data, model.primaries])


def residual_db(result: ArrayLike, data: ArrayLike, primaries: ArrayLike) -> float:
    """Error left in `result` against the multiples' energy: 0 is no gain, lower is better."""
    error, multiples = (np.asarray(x, float) - np.asarray(primaries, float) for x in (result, data))
    return float(10 * np.log10(np.sum(error**2) / np.sum(multiples**2) + 1e-30))
