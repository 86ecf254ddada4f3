"""A messy table gives the same result as a clean one, or a message that names the cause."""

import json
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from queues import queue

from queuescope.core import InputError
from queuescope.core.data.data_table import parse_data_table
from queuescope.core.data.options import ColumnOptions
from queuescope.core.data.timestamps import looks_like_timestamps
from queuescope.study import fit
from queuescope.study.fitting.running import fit_column

TIMES = [95.5, 40.25, 123.0, 61.75, 12.5, 240.0, 33.5, 78.25]
ROWS = [["No", "Café time", "Note"], *([str(n), str(x), "crème"] for n, x in enumerate(TIMES, 1))]
INTERARRIVALS = [47, 13, 120, 0, 300, 61, 19, 95, 33, 240]
ARRIVALS = [
    datetime(2024, 3, 15, 12, 52) + timedelta(seconds=int(x))
    for x in np.cumsum([0, *INTERARRIVALS])
]


def table_text(rows=ROWS, by=",", ending="\n"):
    """Return rows as the text of a table."""
    return "".join(by.join(row) + ending for row in rows)


@pytest.fixture
def fit_file(tmp_path):
    """A function that saves text or bytes as a file, and calls `fit` on that file."""

    def fit_file(content, *column, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fit(path, *column, **options)

    return fit_file


FORMS = {
    "tabs": table_text(by="\t"),
    "columns": table_text([[cell.ljust(14) for cell in row] for row in ROWS], ""),
    "decimal commas": table_text(by=";").replace(".", ","),
    "quoted": table_text([[f'"{cell.replace(".", ",")}"' for cell in row] for row in ROWS]),
    "title": "Timings, week 3\n\n" + table_text(),
    "empty rows": table_text(ending="\n,,\n\n"),
    "windows": table_text(ending="\r\n"),
    "old mac": table_text(ending="\r"),
    "capitals": table_text().upper(),
    **{name: table_text().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_a_table_gives_the_same_values(fit_file, form):
    result = fit_file(FORMS[form], "café time")
    assert (result.values.tolist(), result.skipped) == (TIMES, 0)


def test_a_table_without_a_header_loses_no_row(fit_file):
    assert fit_file(table_text(ROWS[1:]), 2).values.tolist() == TIMES
    assert fit_file("\n".join(map(str, TIMES))).values.tolist() == TIMES


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    """The path of a workbook with a title, and columns of dates, numbers and clock times."""
    book = openpyxl.Workbook()
    book.active.append(["Timings"])
    book.active.append(["came", "took", "clock"])
    for arrival, took in zip(ARRIVALS, TIMES, strict=False):
        book.active.append([arrival, took, time(0, 1, 35)])
    book.save(path := tmp_path_factory.mktemp("workbook") / "cafe.xlsx")
    return path


def test_a_workbooks_numbers_are_durations(workbook):
    assert fit(workbook, "took").values.tolist() == TIMES


def test_a_workbooks_dates_are_timestamps(workbook):
    assert fit(workbook, "came", timestamps=True).values.tolist() == INTERARRIVALS[:7]


def test_a_workbooks_clock_times_are_durations(workbook):
    assert fit(workbook, "clock").mean == 95


def test_an_empty_first_sheet_is_skipped(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("times")
    for took in TIMES:
        sheet.append([took])
    book.save(path := tmp_path / "cafe.xlsx")
    assert fit(path, 1).values.tolist() == TIMES


def test_durations_may_be_written_as_on_a_clock(fit_file):
    result = fit_file("took\n95\n1:35\n0:01:35\n2 min\n")
    assert (result.values.tolist(), result.unit) == ([95, 95, 95, 120], "s")


def test_what_is_left_out_is_counted(fit_file):
    result = fit_file(table_text() + "9,NA,x\n10,,x\n11,0,x\n12,-3,x\n13,oops,x\n", "café time")
    assert result.values.tolist() == TIMES
    assert result.to_dict()["left_out"] == {"missing": 2, "zero": 1, "negative": 1, "unreadable": 1}
    assert "1 negative (line 13)" in result.notes[-1]


@pytest.mark.parametrize(
    "style",
    ["%H:%M:%S", "%I:%M:%S %p", "%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"],
)
def test_timestamps_give_their_interarrival_times_in_any_order_of_rows(fit_file, style):
    text = "came\n" + "\n".join(x.strftime(style) for x in ARRIVALS[1::2] + ARRIVALS[::2])
    assert fit_file(text, timestamps=True).values.tolist() == INTERARRIVALS
    assert looks_like_timestamps(parse_data_table(text), 0)


def test_seconds_since_midnight_are_timestamps(fit_file):
    text = "\n".join(str(x) for x in 25_000 + np.cumsum([0, *INTERARRIVALS]))
    assert fit_file(text, timestamps=True).values.tolist() == INTERARRIVALS
    assert looks_like_timestamps(parse_data_table(text), 0)


def test_numbers_in_no_order_do_not_look_like_timestamps():
    assert not looks_like_timestamps(parse_data_table(table_text()), 1)


def test_clock_times_in_no_order_do_not_look_like_timestamps():
    text = "\n".join(f"{7 * n % 9}:15:02" for n in range(9))
    assert not looks_like_timestamps(parse_data_table(text), 0)


TWO_DAYS = "date,came\n" + "".join(
    f"{day},{x:%H:%M:%S}\n" for x in ARRIVALS for day in (990201, 990202)
)


def test_a_night_is_not_an_interarrival_time(fit_file):
    result = fit_file(TWO_DAYS, "came", timestamps=True)
    assert result.values.tolist() == INTERARRIVALS * 2
    assert "2 days" in str(result)


def test_a_night_is_kept_on_request(fit_file):
    result = fit_file(TWO_DAYS, "came", timestamps=True, keep_nights=True)
    assert result.values.max() == 86_400 - sum(INTERARRIVALS)


def test_only_arrivals_in_the_chosen_hours_count(fit_file):
    result = fit_file(TWO_DAYS, "came", timestamps=True, hours="12:50-13")
    assert result.values.tolist() == INTERARRIVALS[:4] * 2


@pytest.mark.parametrize(
    ("names", "cells", "days"),
    [
        ("validated", ["yes", "no"], 1),
        ("time of day", ["early", "late"], 1),
        ("date of birth", ["1990-01-01", "1985-06-07"], 1),
        ("day,when", ["Mon,2024-03-04", "Mon,2024-03-11"], 2),
        ("year,month,day", ["2024,3,5", "2024,4,5"], 2),
        ("on", ["11-Mar", "12-Mar"], 2),
        ("shift", ["Monday", "Tuesday"], 2),
    ],
)
def test_only_a_column_of_days_separates_the_days(fit_file, names, cells, days):
    text = f"{names},came\n" + "".join(f"{day},{x:%H:%M:%S}\n" for day in cells for x in ARRIVALS)
    result = fit_file(text, "came", timestamps=True)
    assert result.values.sum() == days * sum(INTERARRIVALS)
    assert any("start again" in each for each in result.warnings) == (days == 1)
    assert fit_file(text, "came", timestamps=True, date_column="none").values.sum() == sum(
        INTERARRIVALS
    )


def test_a_line_with_a_date_gives_the_day_of_the_times_under_it(fit_file):
    times = "".join(f"{x:%H:%M:%S}\n" for x in ARRIVALS)
    result = fit_file(f"came\n2024-03-11\n{times}2024-03-12\n{times}", timestamps=True)
    assert result.values.tolist() == INTERARRIVALS * 2


@pytest.mark.parametrize(
    ("style", "clock"), [("{}:{:02}", "m:ss"), ("{}:{:02}:00", "m:ss"), ("{}.{:02}", "min.sec")]
)
def test_a_stopwatch_is_read_by_the_columns_name_or_by_a_setting(fit_file, style, clock):
    cells = "\n".join(style.format(*divmod(x, 60)) for x in np.cumsum([5, *INTERARRIVALS]))
    assert fit_file(f"came ({clock})\n{cells}", timestamps=True).values.tolist() == INTERARRIVALS
    assert fit_file(f"came\n{cells}", timestamps=True, clock=clock).values.tolist() == INTERARRIVALS


@pytest.mark.parametrize("name", ["service (s)", "TalkTimeSec", "seconds waited", "took\ns"])
def test_the_unit_in_a_name_is_converted_and_not_overruled(fit_file, name):
    result = fit_file(f"{name}\n" + "\n".join(map(str, TIMES)), unit="min")
    assert result.values * 60 == pytest.approx(TIMES)


@pytest.mark.parametrize("foot", [f",{sum(TIMES)},", "All teams total,7,", "Max,240,\nStd dev,70,"])
def test_summary_rows_are_left_out(fit_file, foot):
    assert fit_file(table_text() + foot, "café time").values.tolist() == TIMES


def test_a_label_that_every_row_has_does_not_mark_a_summary(fit_file):
    assert fit_file(table_text().replace("crème", "Average"), "café time").values.tolist() == TIMES


def test_a_header_without_the_column_of_row_names_is_shifted_right(fit_file):
    assert fit_file(table_text().removeprefix("No,"), "café time").values.tolist() == TIMES


AMBIGUOUS_DATES = "came\n01/02/2024 9:00\n02/02/2024 9:00\n03/02/2024 9:00\n"


def test_day_and_month_are_not_guessed_where_it_matters(fit_file):
    with pytest.raises(InputError, match=r"dates: .*day or the month"):
        fit_file(AMBIGUOUS_DATES, timestamps=True, keep_nights=True)


@pytest.mark.parametrize(("dates", "mean"), [("day-first", 1), ("month-first", 30)])
def test_a_setting_gives_the_order_of_day_and_month(fit_file, dates, mean):
    result = fit_file(AMBIGUOUS_DATES, timestamps=True, keep_nights=True, unit="day", dates=dates)
    assert result.mean == mean


def test_a_spreadsheets_day_numbers_are_not_taken_for_seconds(fit_file):
    text = "came\n" + "\n".join(
        f"{45366.5 + x / 86_400:.9f}" for x in np.cumsum([0, *INTERARRIVALS])
    )
    with pytest.raises(InputError, match=r"unit: .*spreadsheet's days"):
        fit_file(text, timestamps=True)
    assert fit_file(text, timestamps=True, unit="day").values * 86_400 == pytest.approx(
        INTERARRIVALS, abs=1e-3
    )


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (table_text(), {}, "choose one of No, Café time"),
        (table_text(), {"column": "cafe tim"}, 'did you mean "Café time"'),
        (table_text(), {"column": "note"}, "cannot be read as times"),
        ("came\n7:02 PM\n7:05 PM\n", {}, "read it as timestamps"),
        ("came\n0:41\n1:16\n3:25\n", {"timestamps": True}, "clock or a stopwatch"),
        ("\n".join(f"{n}:35:00" for n in range(6)), {}, "every time ends in :00"),
        ("\n".join(f"09{n:02}" for n in range(0, 60, 3)), {"timestamps": True}, "like clock times"),
        ("1710493218000\n1710493219000\n", {"timestamps": True}, "too large for seconds"),
        ("975\n1.416\n966\n", {}, "could mean 1416"),
        ("took\n5\n", {}, "fewer than two"),
        ("came\n7:00\n7:01\n7:03\n", {"timestamps": True, "hours": "noon"}, "as in 9-12"),
    ],
)
def test_the_error_for_an_unusable_table_names_the_cause(fit_file, content, options, cause):
    with pytest.raises(InputError, match=cause):
        fit_file(content, **options)


@pytest.mark.parametrize(("swing", "warned"), [(0, False), (0.7, True)])
def test_a_rate_that_varies_over_the_day_gets_a_warning(fit_file, swing, warned):
    rng = np.random.default_rng(1)
    times = np.sort(rng.uniform(8 * 3600, 16 * 3600, 6000))
    kept = times[rng.random(6000) < (1 + swing * np.sin(times / 3000)) / 2]
    result = fit_file("\n".join(f"{x:.0f}" for x in kept), timestamps=True)
    assert any("far from constant" in each for each in result.warnings) == warned
    assert np.nanmean(result.measurements.rates.rates) == pytest.approx(
        len(kept) / 28_800, rel=0.02
    )


CELLS = st.sampled_from(
    [
        "",
        "NA",
        "0",
        "-1",
        "1",
        "2,5",
        "3.25",
        "1e400",
        "1e-300",
        "nan",
        "inf",
        "1:35",
        "25:61",
        "7:02 PM",
        "990201",
        "01/02/03",
        "2024-02-30",
        "2024-03-05 7:00",
        "x",
        '"',
        "²",
        "1 h",
        "9" * 30,
        "1,234",
    ]
)


def test_any_table_gives_a_valid_fit_or_an_input_error():
    accepted = []

    @settings(max_examples=150)
    @given(
        st.lists(st.lists(CELLS, min_size=1, max_size=3), max_size=7),
        st.sampled_from([0, 0, 4]),
        st.sampled_from(",;\t "),
        st.booleans(),
        st.integers(1, 2),
    )
    def check(odd_rows, clean_rows, by, timestamps, column):
        rows = odd_rows + [[f"{n * n}", f"{n + 0.5}"] for n in range(2, 2 + clean_rows)]
        try:
            result = fit_column(
                parse_data_table(table_text(rows, by)), column, ColumnOptions(timestamps)
            )
        except InputError:
            return
        accepted.append(rows)
        assert result.values.min() >= 0
        assert "nan" not in result.summary() + json.dumps(result.to_dict()["fits"], allow_nan=False)
        assert queue(1, result.table_of(0)).service.mean > 0

    check()
    assert len(accepted) >= 10


def test_hours_minutes_and_seconds_leave_no_doubt_about_the_clock(fit_file):
    assert fit_file("took\n0:30:00\n1:15:00\n2:00:00\n", unit="h").values.tolist() == [0.5, 1.25, 2]
