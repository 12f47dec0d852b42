"""A column of times, against the standard library's own writing of them."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from kpcomplete.ratings.times import parse_times

MOMENTS = [datetime(1999, 12, 25, tzinfo=UTC) + timedelta(seconds=7_654_321 * step) for step in range(100)]


def at(*fields):
    return datetime(*fields, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d",
        "%Y/%m/%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S UTC",
        "%Y%m%d",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%S",
        "%Y-%m",
        "%d/%m/%Y",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %H:%M",
        "%d.%m.%y, %H:%M",
        "%d/%m/%Y %H.%M.%S",
        "%d-%m-%Y",
        "%y-%m-%d",
        "%m %d, %Y",
        "%d-%b-%y",
        "%d%b%Y:%H:%M:%S",
        "%A, %d %B %Y",
        "%B %d, %Y at %I:%M\u202f%p",
        "%b %Y",
        "%a %b %d %H:%M:%S %Y",
        "%Y年%m月%d日",
    ],
)
def test_each_way_of_writing_a_date(pattern):
    moments = [MOMENTS[60] + timedelta(days=day) for day in range(90)] if pattern.startswith("%y") else MOMENTS
    texts = [moment.strftime(pattern) for moment in moments]
    expected = [datetime.strptime(text, pattern).replace(tzinfo=UTC).timestamp() for text in texts]
    seconds, is_ambiguous = parse_times(texts)
    assert (seconds.tolist(), is_ambiguous) == (expected, False)


@pytest.mark.parametrize("pattern", ["%Y-%m-%d %H:%M:%S %z", "%a %b %d %H:%M:%S %z %Y", "%a, %d %b %Y %H:%M:%S GMT%z"])
def test_zones(pattern):
    zones = [timezone(timedelta(minutes=30 * (step % 41 - 20))) for step in range(100)]
    texts = [moment.astimezone(zone).strftime(pattern) for moment, zone in zip(MOMENTS, zones, strict=True)]
    assert parse_times(texts).seconds.tolist() == [moment.timestamp() for moment in MOMENTS]


def test_cells_of_many_shapes_in_one_column():
    cells = ["1/6/2025 8:00", "12/13/2025 12:05 am", "2025-01-06T09:00+01:00", "6th Jan 2025 3 PM EST"]
    expected = [at(2025, 1, 6, 8), at(2025, 12, 13, 0, 5), at(2025, 1, 6, 8), at(2025, 1, 6, 20)]
    assert parse_times(cells).seconds.tolist() == expected


@pytest.mark.parametrize("scale", [1, 10**3, 10**6, 10**9])
def test_numbers_in_any_unit(scale):
    seconds = [int(moment.timestamp()) for moment in MOMENTS]
    assert parse_times([str(second * scale) for second in seconds]).seconds == pytest.approx(seconds, abs=1e-3)


def test_a_count_is_a_spreadsheets_date_only_by_name():
    assert parse_times(["45663,5"], name="Order date").seconds.tolist() == [at(2025, 1, 6, 12)]
    assert parse_times(["45663", "-7"], name="step").seconds.tolist() == [45663, -7]


def test_what_is_no_time():
    cells = [
        "",
        "soon",
        None,
        "2023-02-29",
        "2024-13-01",
        "31/31/2024",
        "2024-01-01 25:00",
        "5 Foo 2020",
        "1e999",
        "8:00",
    ]
    assert np.isnan(parse_times([*cells, "x" * 500]).seconds).all()
    assert parse_times([]).seconds.shape == (0,)


def test_the_order_comes_from_the_whole_column():
    days = ["01/03/2025", "02/03/2025", "03/03/2025"]
    seconds, is_ambiguous = parse_times(days)
    assert (seconds[0], is_ambiguous) == (at(2025, 3, 1), True)
    for later, options in ((["03/13/2025"], {}), ([], {"day_first": False})):
        seconds, is_ambiguous = parse_times(days + later, **options)
        assert (seconds[0], is_ambiguous) == (at(2025, 1, 3), False)
    assert not parse_times(["03/03/2025", "04/04/2025"]).is_ambiguous
    assert not parse_times(["01.02.2025"]).is_ambiguous
