r"""The two ways to put a quote inside a quoted cell: doubled, as CSV does, or after a backslash, as Spark does.

Each cell is judged alone, so it reads the same in any block, part or file. Doubling is preferred wherever it leaves a
well-formed line, which keeps a Windows path such as "C:\dir\" whole.
"""

import re

DOUBLED = r'"(?:[^"]++|"")*+'
ESCAPED = r'"(?:[^"\\]++|\\[\s\S])*+'

_DOUBLED_CELL, _ESCAPED_CELL = re.compile(DOUBLED + '"'), re.compile(ESCAPED + '"')
_ESCAPE = re.compile(r'\\(["\\])')


def quoted_field(separator: str, padding: str, *, with_escapes: bool = True) -> str:
    """A pattern for a quoted cell that ends its field. `separator` and `padding` are patterns too."""
    ends = rf'"{padding}(?={separator}|\n)'
    if not with_escapes:
        return padding + DOUBLED + ends
    # The line is well formed if its next quote, if it has one, opens a field.
    well_formed = rf'(?=[^"\n]*+\n|[^"\n]*{separator}{padding}")'
    choices = [inside + ends + rest for rest in (well_formed, "") for inside in (DOUBLED, ESCAPED)]
    return f"{padding}(?:{'|'.join(choices)})"


def is_quoted(field: str) -> bool:
    return bool(_DOUBLED_CELL.fullmatch(field.strip(" "))) or has_escapes(field)


def has_escapes(field: str) -> bool:
    quoted = field.strip(" ")
    return '\\"' in quoted and not _DOUBLED_CELL.fullmatch(quoted) and bool(_ESCAPED_CELL.fullmatch(quoted))


def cell_of(field: str) -> str:
    """What a field holds, without its quotes."""
    if '"' not in field or not is_quoted(field):
        return field
    inside = field.strip(" ")[1:-1]
    return _ESCAPE.sub(r"\1", inside) if has_escapes(field) else inside.replace('""', '"')
