"""JSON Lines, or a JSON array of records, as a header and rows. Both are streamed."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from kpcomplete.reading import limits
from kpcomplete.reading.containers.source import Source
from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.text.decoding import decoded_blocks
from kpcomplete.reading.text.values import is_number
from kpcomplete.support.errors import quote

JsonRecord = dict[str, Any]

_RECORDS_TO_NAME_COLUMNS = 5_000
_MOST_COLUMNS = 5_000
# Numbers stay as they were written, so that a long id keeps its digits.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_BETWEEN_RECORDS = re.compile(r"[\s,\[\]]*")
_NOT_RECORDS = "is JSON, but not one record for each rating or row: save it as JSON Lines, an array of records or CSV"


def record_rows(source: Source, options: ReadOptions) -> Iterator[list[str]]:
    """The keys, then a row for each line or record. A record inside another gives keys such as 'user.id'."""
    records = _records(source, options)
    head = list(islice(records, _RECORDS_TO_NAME_COLUMNS))
    if source.names is None:
        source.names = list(dict.fromkeys(key for record in head for key in _flattened(record)))
        if len(source.names) > _MOST_COLUMNS or (len(head) == 1 and _holds_table(head[0])):
            raise source.summary.error(_NOT_RECORDS)
    names, known = source.names, set(source.names)
    yield names
    for line, record in enumerate(chain(head, records), 1):
        cells = _flattened(record)
        if source.needed is not None:
            cells = {names[at]: cells.get(names[at]) for at in source.needed if at < len(names)}
        elif late := [key for key in cells.keys() - known if is_number(_spell(cells[key]))]:
            problem = f"has the key {quote(min(late))}, which the first records lack: give it there too, as null"
            raise source.summary.error(problem, line)
        yield [_spell(cells[name]) if name in cells else "" for name in names] if record else []


def _records(source: Source, options: ReadOptions) -> Iterator[JsonRecord]:
    blocks = (block.decode() for block in decoded_blocks(source, options.encoding))
    first = next(blocks)
    if re.match(r"\s*\{.*\}[ \t]*\n", first):
        return _one_to_a_line(chain([first], blocks), source.summary, skips=options.skip_bad_lines)
    return _in_sequence(chain([first], blocks), source.summary)


def _one_to_a_line(blocks: Iterator[str], summary: Summary, *, skips: bool) -> Iterator[JsonRecord]:
    """A blank or bad line gives an empty record, so that rows keep the numbers of their lines."""
    for number, line in enumerate((line for block in blocks for line in block[:-1].split("\n")), 1):
        try:
            record = _DECODER.decode(line) if line.strip() else {}
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict):
            problem = f"{quote(line)} is not a JSON record"
            if not skips:
                raise summary.error(problem + "; --skip-bad-lines passes over such lines" * (number > 2), number)
            summary.skip_line(number, problem)
        yield record if isinstance(record, dict) else {}


def _in_sequence(blocks: Iterator[str], summary: Summary) -> Iterator[JsonRecord]:
    text, count, problem, depth = "", 0, "", 0
    for block in blocks:
        text, at = text + block, 0
        while True:
            between = _BETWEEN_RECORDS.match(text, at)
            assert between
            at, depth = between.end(), depth + between[0].count("[") - between[0].count("]")
            try:
                record, at = _DECODER.raw_decode(text, at)
            except (ValueError, RecursionError) as error:  # the next block may hold the rest of the record
                problem = getattr(error, "msg", "it is nested too deeply")
                break
            if not isinstance(record, dict):
                raise summary.error(_NOT_RECORDS)
            count += 1
            yield record
        text = text[at:]
        if len(text) > limits.LINE_BYTES:
            break
    if text or depth:
        raise summary.error(f"is truncated or is not valid JSON, at record {count + 1:,} ({problem})")


def _holds_table(record: JsonRecord) -> bool:
    """Whether a lone record wraps the data, or holds it by column, as pandas writes by default."""
    nested = [value for value in record.values() if isinstance(value, dict | list)]
    return len(nested) == len(record) or any(isinstance(entry, dict | list) for value in nested for entry in value)


def _flattened(record: JsonRecord) -> JsonRecord:
    if dict not in map(type, record.values()):
        return record
    cells: JsonRecord = {}
    for key, value in record.items():
        cells |= {f"{key}.{inner}": cell for inner, cell in value.items()} if isinstance(value, dict) else {key: value}
    return cells


def _spell(value: object) -> str:
    if isinstance(value, str):
        return value if value.isprintable() else re.sub(r"[\r\n\0]", " ", value)
    if isinstance(value, list) and all(isinstance(entry, str) and not is_number(entry) for entry in value):
        return "|".join(map(_spell, value))
    return "" if value is None else json.dumps(value)
