"""Arrival times that cannot be right, and the causes that are named for them. All logs are synthetic."""

import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from priooh import ModelError, from_log, read_samples
from priooh._model import log_of

EPOCH = 1_741_942_800


def poisson_seconds(count=400, gap=3.7, seed=0):
    """Arrival times in whole milliseconds, from 0."""
    gaps = np.random.default_rng(seed).exponential(gap, count - 1)
    return np.concatenate([[0], np.cumsum(gaps).round(3)])


def log(times, size="1.1", time="t", **options):
    return log_of(from_log({"t": times}, time=time, size=size, **options))


def written(seconds, start, spelling, zone=UTC):
    return [(start + timedelta(seconds=second)).astimezone(zone).strftime(spelling) for second in seconds.tolist()]


@pytest.mark.parametrize(
    ("per_second", "start", "name"),
    [
        (10**3, EPOCH * 10**3, "milliseconds since 1970"),
        (10**6, EPOCH * 10**6, "microseconds since 1970"),
        (10**9, EPOCH * 10**9, "nanoseconds since 1970"),
        (1 / 86400, 45730.375, "a spreadsheet's day numbers"),
    ],
)
def test_the_unit_of_a_clock_is_named_and_its_advice_works(per_second, start, name):
    seconds = poisson_seconds()
    times = start + (np.rint(seconds * per_second).astype(int) if per_second > 1 else seconds * per_second)
    doubt = log(times).doubt_of_scale(servers=1)
    assert f"look like {name}" in doubt
    assert "servers" not in doubt

    mended = log(times, time_scale=float(re.search(r"time_scale = (\S+)", doubt)[1]))
    assert mended.span == pytest.approx(seconds[-1], rel=1e-8)
    assert mended.doubt_of_scale(servers=1) is None
    assert log(times, size=repr(1.1 * per_second)).doubt_of_scale(servers=1) is None


def test_sizes_with_a_unit_beside_epoch_milliseconds():
    times = EPOCH * 1000 + np.rint(poisson_seconds() * 1000)
    assert "time_scale = 0.001" in log(times, size="'5 min'").doubt_of_scale(servers=1)
    assert "nanoseconds" in log(times * 10**6, time_scale=0.001).doubt_of_scale(servers=1)
    table = {"t": times, "end": times + 1}
    assert log_of(from_log(table, time="t", size="end - t")).doubt_of_scale(servers=1) is None
    assert "time_scale = 0.001" in log_of(from_log(table, time="t", size="(end - t) / 1000")).doubt_of_scale(servers=1)
    assert "multiply size" in log_of(from_log(table, time="t", size="end - t", time_scale=0.001)).doubt_of_scale(
        servers=1
    )


@pytest.mark.parametrize(
    ("spelling", "step", "is_certain"),
    [("%Y%m%d%H%M%S", 7, True), ("%Y%m%d%H%M", 420, False), ("%y%m%d%H%M%S", 7, False), ("%Y%m%d", 86400, False)],
)
def test_compact_dates(recwarn, spelling, step, is_certain):
    seconds = step * np.arange(30)
    start = datetime(2024, 12, 31, 23, 59, tzinfo=UTC)
    numbers = [int(cell) for cell in written(seconds, start, spelling)]
    assert log(numbers).trace.times.tolist() == seconds.tolist()
    assert [bool(re.search("read as dates of the form", str(w.message))) for w in recwarn] == (
        [] if is_certain else [True]
    )


def test_compact_dates_in_arithmetic_and_conditions():
    table = {"a": [20250228235958250, 20250301000000000], "b": [20250301000001000, 0], "day": [20250228, 20250301]}
    assert read_samples(table, "b - a", where="a < '2025-03-01'").tolist() == [2.75]
    assert read_samples(table, "day - 20250200", where="day > 20250228").tolist() == [101]


def test_a_bad_compact_date_does_not_make_numbers_of_the_others():
    table = {"a": [20240101000055, 20240101000056], "b": [20240101000105, 99999999999999]}
    assert read_samples(table, "b - a", where="b < 9e13").tolist() == [10]
    assert read_samples(table, "b - 20240101000055", where="b < 9e13").tolist() == [10]
    for bad in (0, 20240101240000):
        with pytest.raises(ModelError, match=rf"row 3 \('{bad}'\): it is no date"):
            log([*table["a"], bad])


def test_a_day_plus_a_time_of_day():
    def span(days, clocks, **options):
        return log_of(from_log({"day": days, "clock": clocks}, time="day + clock", size="9", **options)).span

    clocks = ["09:00:00", "15:00:00", "09:00:00", "17:00:00"]
    days = ["2024-10-26", "2024-10-26", "2024-10-27", "2024-10-27"]
    assert span(days, clocks) == 32 * 3600
    assert span(days, clocks, time_zone="Europe/Berlin") == 33 * 3600
    with pytest.warns(UserWarning, match="read as dates of the form YYYYMMDD"):
        assert span([int(day.replace("-", "")) for day in days], clocks) == 32 * 3600
    with pytest.warns(UserWarning, match="look like a spreadsheet's day numbers"):
        span([45591, 45591, 45592, 45592], clocks)
    with pytest.warns(UserWarning, match="look like 95950 for 9:59:50"):
        span(days, [int(clock.replace(":", "")) for clock in clocks])


def test_durations_in_no_order_are_not_taken_to_pass_midnight():
    with pytest.warns(UserWarning, match="all taken to be of one day"):
        assert log(["0s", "86000s", "100s", "200s"]).span == 86000
    assert log(["08:00:00", "22:00:00"], time="across_midnight(t)").span == 14 * 3600


def test_a_clock_of_twelve_hours():
    with pytest.warns(UserWarning, match="without AM and PM"):
        log(written(poisson_seconds(gap=60), datetime(2025, 3, 14, 9, tzinfo=UTC), "%Y-%m-%d %I:%M:%S"))


def test_sizes_in_days_beside_dates():
    dates = written(poisson_seconds(), datetime(2025, 3, 14, 9, tzinfo=UTC), "%Y-%m-%d %H:%M:%S")
    assert "multiply them by 86400" in log(dates, size="1.1 / 86400").doubt_of_scale(servers=1)


def test_times_of_day_as_numbers():
    seconds = poisson_seconds().astype(int)
    numbers = [int(cell) for cell in written(seconds, datetime(2025, 3, 14, 9, 50, tzinfo=UTC), "%H%M%S")]
    with pytest.warns(UserWarning, match="look like hours, minutes and seconds") as caught:
        log(numbers)
    assert log(numbers, time=re.search('time = "(.*)"', str(caught[0].message))[1]).span == seconds[-1]


@pytest.mark.parametrize("direction", [1, -1])
def test_times_of_day_that_pass_midnight(direction):
    start = datetime(2025, 3, 14, 23, 50, tzinfo=UTC)
    seconds = poisson_seconds()
    with pytest.warns(UserWarning, match="taken to pass midnight"):
        assert log(written(seconds, start, "%H:%M:%S.%f")[::direction]).trace.times == pytest.approx(seconds)

    several_days = poisson_seconds(gap=900)
    cells = written(several_days, start, "%H:%M:%S.%f")[::direction]
    with pytest.warns(UserWarning, match=r'all taken to be of one day.*time = "across_midnight\(t\)"'):
        log(cells)
    assert log(cells, time="across_midnight(t)").trace.times == pytest.approx(several_days)


def test_times_of_day_that_were_sorted_across_midnight():
    cells = written(poisson_seconds(), datetime(2025, 3, 14, 23, 50, tzinfo=UTC), "%H:%M:%S")
    with pytest.warns(UserWarning, match="midnight"):
        log(sorted(cells))


@pytest.mark.parametrize(
    ("zone", "change"),
    [
        ("Europe/Berlin", datetime(2024, 10, 27, 1, tzinfo=UTC)),
        ("Europe/Berlin", datetime(2024, 3, 31, 1, tzinfo=UTC)),
        ("America/Los_Angeles", datetime(2024, 11, 3, 9, tzinfo=UTC)),
        ("Australia/Melbourne", datetime(2024, 10, 5, 16, tzinfo=UTC)),
    ],
    ids=str,
)
@pytest.mark.parametrize("count", [40, 4000])
def test_a_change_of_the_clocks(zone, change, count):
    seconds = poisson_seconds(count)
    start = change - timedelta(seconds=seconds[-1] // 2)
    cells = written(seconds, start, "%Y-%m-%d %H:%M:%S.%f", ZoneInfo(zone))
    for rows in (cells, cells[::-1], sorted(cells)):
        with pytest.warns(UserWarning, match="clock change.*set time_zone"):
            log(rows)
    assert log(cells, time_zone=zone).trace.times == pytest.approx(seconds)
    assert log(written(seconds, start, "%Y-%m-%d %H:%M:%S.%f")).span == seconds[-1]  # in UTC nothing changes


@pytest.mark.parametrize("stray", [0, -1, EPOCH * 1000])
def test_a_time_far_from_all_others(stray):
    times = [*(EPOCH + poisson_seconds(20)), stray]
    with pytest.warns(UserWarning, match=rf"row 21 \('{stray}'\): 1 of the times lie far.*placeholder"):
        log(times)


@pytest.mark.parametrize("seed", range(12))
def test_sound_logs_of_any_length_and_order_get_no_warning(seed):
    rng = np.random.default_rng(seed)
    seconds = poisson_seconds(int(rng.choice([5, 60, 2000])), gap=10 ** rng.uniform(0, 4.5), seed=seed)
    start = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(days=int(rng.integers(365)))
    for order in (np.arange(len(seconds)), rng.permutation(len(seconds))):
        for times in (written(seconds[order], start, "%Y-%m-%d %H:%M:%S.%f"), EPOCH + seconds[order]):
            assert log(times).span == pytest.approx(seconds[-1])


def test_dates_of_six_digits():
    days = [int((datetime(2025, 1, 15) + timedelta(days=day)).strftime("%y%m%d")) for day in range(40)]
    with pytest.warns(UserWarning, match=r'look like dates.* time = "20000000 \+ t"'):
        log(days)
    with pytest.warns(UserWarning, match="YYYYMMDD"):
        assert log(days, time="20000000 + t", size="3600.0").span == 39 * 86400
    assert log(list(range(250_115, 250_155))).span == 39
