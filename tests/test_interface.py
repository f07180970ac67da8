"""The public names, arguments and flags. They may be added to, but `interface.txt` must hold."""

import importlib
import inspect
from pathlib import Path

import click

from issjax.cli import issjax as commands

MODULES = "", ".matching", ".fitting", ".preparation", ".modelling", ".io"
PINNED = Path(__file__).with_name("interface.txt")


def arguments(function):
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        if p.kind is p.VAR_KEYWORD:
            yield "**"
        else:
            position = "" if p.kind is p.KEYWORD_ONLY else f"@{place}"
            default = "" if p.default is p.empty else f"={p.default!r}".replace(" ", "")
            yield f"{p.name}{position}{default}"


def flags(command):
    for p in command.params:
        choices = f"={'|'.join(p.type.choices)}" if isinstance(p.type, click.Choice) else ""
        yield f"{p.opts[0]}{f'*{p.nargs}' if p.nargs > 1 else ''}{choices}"


def interface():
    found = {f"issjax {name}": list(flags(c)) for name, c in commands.commands.items()}
    for module in (importlib.import_module(f"issjax{suffix}") for suffix in MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            plain = inspect.ismodule(value) or Exception in getattr(value, "__mro__", ())
            found[f"{module.__name__}.{name}"] = [] if plain else list(arguments(value))
    return found


def promises(parts):
    """One for each argument and flag, and for each of a flag's choices: more may be added."""
    for part in parts:
        name, _, choices = part.partition("=")
        if name.startswith("--") and choices:
            yield from (f"{name}={choice}" for choice in choices.split("|"))
        else:
            yield part


def pinned():
    """A name has a line for each release that added to it."""
    names = {}
    for line in PINNED.read_text("utf-8").splitlines():
        name, _, parts = line.partition(":")
        names.setdefault(name, set()).update(promises(parts.split()))
    return names


def test_nothing_public_is_lost_or_changed():
    found = interface()
    for name, promised in pinned().items():
        assert promised <= set(promises(found[name])), name


def test_every_public_name_is_pinned_and_in_the_reference():
    assert set(interface()) == set(pinned())
    reference = (PINNED.parent.parent / "docs/reference/python.md").read_text("utf-8")
    python_names = [name.split(".")[-1] for name in pinned() if "." in name]
    assert not [name for name in python_names if f"{name}`" not in reference]
