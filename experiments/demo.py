"""The picture that `issjax demo` draws of its clear section."""

import shutil

from experiments import figures
from issjax.cli import issjax as commands


def main() -> None:
    folder = figures.FOLDER / "demo"
    commands(["demo", str(folder)], standalone_mode=False)
    figures.drawn.append(shutil.copy(folder / "qc.png", figures.FOLDER / "demo.png"))
