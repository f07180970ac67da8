"""SEG-Y's textual header, as lines for people to read."""

from issjax.io.layout import SEGY, TEXT, Layout

CARD = 80


def textual_header(layout: Layout) -> str:
    """Its 40 lines, from EBCDIC or ASCII, with spaces for what cannot be printed; or ""."""
    if layout.container != SEGY:
        return ""
    readings = [layout.head[:TEXT].decode(code) for code in ("latin-1", "cp037")]
    text = max(readings, key=lambda x: sum(c == " " or (c.isascii() and c.isalnum()) for c in x))
    text = "".join(c if c.isprintable() else " " for c in text)
    return "\n".join(text[i : i + CARD].rstrip() for i in range(0, TEXT, CARD)).strip("\n")
