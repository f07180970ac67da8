"""The names and units of a table's columns, from the lines above its numbers."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from issjax.io.cells import ANY, SPACES, is_blank, split
from issjax.units import Dimension, Unit, parse_unit

_COMMENT = re.compile(r"\s*(#+|%+|!+|\*+|//)")
_BRACKETS = re.compile(r"[(\[{<]([^)\]}>]*)[)\]}>]")
_NUMBERED = re.compile(
    r"(?i)\W*(?:(?:col(?:umn)?|field)[ :]*(?=\d)|(?=\d+ ?[:=.)-]))(\d+)[ :=.)-]+(\S.*)"
)
_TITLE_WORD = re.compile(r""""[^"]*"|[(\[][^)\]]*[)\]]|[^\s(\[]+""")
_LEADS = r"rms|nmo|stack(ing)?|interval|int|average|avg|(one|two)[- ]?way|one|two|travel|measured"
_FOLLOWS = r"no\.?|number|#|in|picked"
_PROSE = r"functions?|files?|tables?|lists?|analysis|data|export\w*|from|for|of|the|at|and"
_THEN_A_NUMBER = r"[^,;]*(?:[:=)\]]|\bis) *[-+]?\d"
_FILLER = r"(?:\W|\b(?:is|are|in|given|units?|values?|direction|and \w+)\b)*"


class Heading(NamedTuple):
    name: str = ""  # in lower case, with one space between words, and without the unit
    unit: Unit | None = None


def parse_heading(cell: str) -> Heading:
    """Such as `TWT (ms)`, `vrms_ft_s`, `TimeMs` or `offset in feet`."""
    cell = cell.strip("\"' ")
    for match in _BRACKETS.finditer(cell):
        for part in (match[1], *re.split(r"[\s,]+", match[1])):
            if unit := parse_unit(part):
                rest = cell[: match.start()], match[1].replace(part, ""), cell[match.end() :]
                return Heading(_plain(" ".join(rest)), unit)
    words = re.split(r"[\s_,]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", cell))
    if not parse_unit(words[-1]):  # t/ms, but not m/s
        words[-1:] = words[-1].split("/", 1) if not parse_unit(" ".join(words[-3:])) else words[-1:]
    for first in range(max(len(words) - 3, 0), len(words)):
        if unit := parse_unit(" ".join(words[first:])):
            return Heading(_plain(" ".join(words[:first])).removesuffix(" in"), unit)
    return Heading(_plain(cell))


def _plain(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text).strip().lower()


def find_headings(
    titles: Sequence[str], delimiter: str, width: int, numeric: Sequence[int], names: str
) -> dict[int, Heading]:
    """The headings of a table `width` cells wide, by the position of each `numeric` column.

    A remark can have as many words as the table has columns. So it counts only if it holds one of
    the expected `names`, or only units. The line just above the numbers need not. One known word
    among others that only spaces part is taken for a title's.
    """
    units: dict[int, Heading] = {}
    unknown: dict[int, Heading] = {}
    for cells, adjoins, is_delimited in _candidates(titles, delimiter):
        if len(cells) == width or (delimiter != SPACES and adjoins and len(cells) > numeric[-1]):
            cells = [cells[position] for position in numeric]
        if len(cells) != len(numeric) or any(re.search(r"(^|\s)[\d.]+\s+\w", c) for c in cells):
            continue
        found = {at: parse_heading(cell) for at, cell in zip(numeric, cells, strict=True)}
        known = sum(bool(re.search(names, name)) + bool(unit) for name, unit in found.values())
        has_unit = any(unit for _, unit in found.values())
        is_plain = is_delimited or (has_unit and (adjoins or _only_units(found)))
        if known == 1 and len(found) > 1 and not is_plain:
            continue  # such as "time structure map"
        if _only_units(found):
            units = units or (found if has_unit else {})
        elif any(re.search(names, heading.name) for heading in found.values()):
            return _with_units(found, units)
        elif adjoins and not unknown:
            unknown = found
            units = units or found  # a row of units may hold others than ours
    return _with_units(unknown, units) if unknown else units


def _only_units(headings: dict[int, Heading]) -> bool:
    return all(is_blank(name) for name, _ in headings.values())


def _with_units(names: dict[int, Heading], units: dict[int, Heading]) -> dict[int, Heading]:
    return {
        at: Heading(name, unit or units.get(at, Heading()).unit)
        for at, (name, unit) in names.items()
    }


def _candidates(titles: Sequence[str], delimiter: str) -> Iterator[tuple[list[str], bool, bool]]:
    """Ways to read the titles as one cell for each column.

    With each comes whether it adjoins the rows, and whether more than spaces parts its cells.
    """
    capitals = [title.strip().upper() for title in titles]
    if "BEGIN HEADER" in capitals and "END HEADER" in capitals:  # Petrel's: one to a line
        block = titles[capitals.index("BEGIN HEADER") + 1 : capitals.index("END HEADER")]
        yield [re.sub(r"^\w+,", "", title) for title in block], True, True
    numbered = [match for title in titles if (match := _NUMBERED.fullmatch(title))]
    if len(numbered) > 1 and [int(m[1]) for m in numbered] == list(range(1, len(numbered) + 1)):
        yield [match[2] for match in numbered], True, True

    adjoins = True
    for title in reversed(titles):
        comment = _COMMENT.match(title)
        line = re.sub(
            r"(?i)^ *(columns|fields|format) *[:=]", "", title[comment.end() if comment else 0 :]
        )
        if not re.search(r"[^\W\d]", line):
            continue
        own = [] if delimiter in (SPACES, ANY) else [delimiter]
        for mark in dict.fromkeys([*own, *";\t|,"]):
            if mark in line:
                yield split(line, mark), adjoins and not comment, True
        if not own or own[0] not in line:
            for cells in _without_delimiters(line.strip()):
                yield cells, adjoins and not comment, False
        adjoins = adjoins and bool(comment or any(map(parse_unit, _bare_words(line))))


def _without_delimiters(line: str) -> Iterator[list[str]]:
    words = [word for word in _bare_words(line.lower()) if word.strip("-")]
    is_prose = any(re.fullmatch(_PROSE, word) for word in words)
    if not is_prose:
        yield _at_spaces(line)
    yield re.split(r"\s{2,}(?![\s(\[])|\t+", line)
    yield re.split(r"(?<=[)\]])\s+", line)
    # Word by word is the last resort, and must not part a name from its unit.
    if not is_prose and len({bool(parse_unit(word)) for word in words}) == 1:
        yield line.split()


def _bare_words(line: str) -> list[str]:
    return re.split(r"[\s,;|]+", re.sub(r"[()\[\]\"]", " ", line))


def _at_spaces(line: str) -> list[str]:
    """Words, but a unit stays with its name, and so does a word such as RMS."""
    cells: list[str] = []
    for word in _TITLE_WORD.findall(line):
        qualifies = word[0] in "([" or parse_unit(word) or re.fullmatch(_FOLLOWS, word.lower())
        has_no_unit = cells and not parse_heading(cells[-1]).unit
        is_qualified = cells and re.fullmatch(_LEADS, cells[-1].lower().split()[-1])
        if (qualifies and has_no_unit) or is_qualified:
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def remarked_unit(remarks: Sequence[str], quantity: str, dimension: Dimension) -> Unit | None:
    """The unit that a remark gives to `quantity`, as in "times in ms" or "units: ms, m/s".

    "Water depth 860 feet" and "datum velocity (ft/s): 8000" give only one number's unit.
    """
    for pattern in (
        rf"(?<!water )(?<!replacement )(?<![a-z])(?:{quantity})[a-z]*",
        r"^\W*(?:all )?units?\b",
    ):
        for remark in reversed(remarks):
            text = remark.lower().replace("_", " ")
            for match in re.finditer(rf"(?:{pattern}){_FILLER}", text):
                rest = text[match.end() :]
                for unit in _leading_units(rest):
                    if unit.dimension == dimension and not re.match(_THEN_A_NUMBER, rest):
                        return unit
    return None


def _leading_units(text: str) -> Iterator[Unit]:
    """The units with which `text` starts, as in "ms and feet per second"."""
    for phrase in re.split(r"[,;()\[\]]|\band\b", text):
        words = phrase.strip(" .\"'").split()
        units = [parse_unit(" ".join(words[:count])) for count in (3, 2, 1)]
        if words and not any(units):
            return
        yield from [unit for unit in units if unit][:1]
