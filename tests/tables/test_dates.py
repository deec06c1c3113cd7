"""Dates in their many spellings and zones. Python's `datetime` and `zoneinfo` are the reference."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from priooh import ModelError, read_samples

SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S.%f",
    "%Y/%m/%d %H.%M.%S,%f",
    "%Y%m%d %H%M%S.%f",
    "%Y-%m-%d %H:%M:%S:%f",
    "%b %d, %Y @ %H:%M:%S.%f",
    "%m/%d/%Y, %I:%M:%S.%f\N{NARROW NO-BREAK SPACE}%p",
    "%a %b %d %Y %H:%M:%S.%f GMT%z (Central Time)",
    "%Y%m%d-%H:%M:%S.%f",
    "%Y%m%dT%H%M%S.%f%z",
    "%d.%m.%Y %H:%M:%S.%f",
    "%m/%d/%Y %I:%M:%S.%f %p",
    "%d-%b-%y %H:%M:%S.%f",
    "[%d/%b/%Y:%H:%M:%S.%f %z]",
    "%a %b %d %H:%M:%S.%f %Y",
    "%a %b %d %H:%M:%S.%f %Z %Y",
    "%A, %B %d, %Y %I:%M:%S.%f %p",
    "%a, %d %b %Y %H:%M:%S.%f GMT%z",
    "%Y-%m-%d %H:%M:%S.%f %z %Z",
    "%Y-%m-%dT%H:%M:%S.%f%z[America/Chicago]",
]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_instants(read, spelling):
    draw = random.Random(spelling)
    has_zone = "%z" in spelling.lower()
    zone = ZoneInfo("America/Chicago") if has_zone else UTC
    seconds = [draw.randrange(400 * 86400 * 10**6) / 1e6 for _ in range(40)]
    start = datetime(2023, 12, 20, tzinfo=UTC)
    cells = [(start + timedelta(seconds=second)).astimezone(zone).strftime(spelling) for second in seconds]
    origin = "'2023-12-20T00:00Z'" if has_zone else "'2023-12-20'"
    assert read("\n".join(["t\tn", *(f"{cell}\t1" for cell in cells)]), f"t - {origin}") == seconds


def test_nanoseconds_are_kept_over_many_years(read):
    text = (
        "a,b\n2001-01-01T00:00:00,2001-01-01T00:00:00.5\n2025-01-01T00:00:00.000000001,2025-01-01T00:00:00.000000004\n"
    )
    assert read(text, "b - a") == [0.5, 3e-9]


@pytest.mark.parametrize("cell", ["Mar 14 09:59:50", "March 2025", "1.2.24", "2025-03-14 09:59:50 XYZ"])
def test_what_a_date_lacks_is_not_made_up(read, cell):
    with pytest.raises(ModelError, match=r"row 3: .* is not a valid date"):
        read(f"t\tn\n2025-03-14\t1\n{cell}\t1\n2025-03-15\t1\n", "t - t")


def test_two_digit_years(read):
    assert read("a,b\n30.12.99 10:00,01.01.00 10:00\n", "b - a") == [2 * 86400]
    assert read("a,b\n25.01.13 23:59,26.01.13 00:00\n", "b - a") == [60]
    year_first = "a,b\n25-01-13 23:59,25-01-14 00:00\n"  # only the two columns together show the order
    with pytest.warns(UserWarning, match='read as 2025-01-1., so set date_order = "ymd"'):
        assert read(year_first, "b - a") == [60]
    assert read(year_first, "b - a", date_order="ymd") == [60]


def test_one_column_shows_the_order_of_another(read):
    assert read("a,b\n12/02/2024 23:59,13/02/2024 00:00\n", "b - a") == [60]


def test_dates_in_text_are_equal_however_they_are_spelt(read):
    assert read("d,n\n2025-01-01 00:00:00,1\n2025-01-02 00:00:00,2\n", "n", where="d == '2025-01-02'") == [2]
    assert read("d,n\n01/02/2025,1\n02/02/2025,2\n", "n", where="d == '01/02/2025'") == [1]


def test_dates_with_and_without_a_zone(cases):
    with pytest.warns(UserWarning, match="only some dates have a time zone"):
        assert read_samples(cases / "mixed-columns.csv", "end - start").tolist() == [5, 5]
    assert read_samples(cases / "mixed-columns.csv", "end - start", time_zone="America/New_York").tolist() == [5, 5]
    assert read_samples(cases / "mixed-columns.csv", "end - start", time_zone="UTC").tolist() == [18005, 18005]


def test_an_abbreviation_of_several_zones_is_not_taken_for_one_of_them(read):
    text = "a,b\n2025-01-01 10:00:00 CST,2025-01-01T02:00:07Z\n"
    assert read(text, "b - a", time_zone="Asia/Shanghai") == [7]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Lord_Howe"])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_time_zone_puts_the_changes_of_a_year_right(zone, direction):
    seconds = list(range(65 * 86400, 310 * 86400, 601))[::direction]
    start = datetime(2024, 1, 1, tzinfo=UTC)
    wall = [(start + timedelta(seconds=second)).astimezone(ZoneInfo(zone)).replace(tzinfo=None) for second in seconds]
    assert read_samples({"t": wall}, "t - '2024-01-01T00:00Z'", time_zone=zone).tolist() == seconds


@pytest.mark.parametrize("cell", ["2024-10-27 02:30", "2024-03-31 02:30"])
def test_a_wall_time_that_comes_twice_or_never_is_pointed_out(read, cell):
    with pytest.warns(UserWarning, match="they may be an hour off"):
        read(f"t\n{cell}\n", "t - t", time_zone="Europe/Berlin")


@pytest.mark.parametrize(
    ("zone", "message"), [("Europe/Berln", "did you mean 'Europe/Berlin'"), ("../x", "unknown"), (2, "in quotes")]
)
def test_a_zone_that_does_not_exist(zone, message):
    with pytest.raises(ModelError, match=f"time_zone: .*{message}"):
        read_samples({"t": [1]}, time_zone=zone)


def test_a_short_step_back_does_not_settle_the_repeated_hour(read):
    cells = [f"2024-10-27 02:{minute}" for minute in (40, 25, 55)]
    with pytest.warns(UserWarning, match="they may be an hour off"):
        read("\n".join(["t", *cells, ""]), "t - t", time_zone="Europe/Berlin")


def test_an_ambiguous_date_after_many_plain_ones(read):
    with pytest.raises(ModelError, match="'01/02/2024' is ambiguous"):
        read("t\n" + "2024-01-01\n" * 300 + "01/02/2024\n", "t - t")
