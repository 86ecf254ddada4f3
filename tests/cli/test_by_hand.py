"""The command `by-hand`."""

import pytest

LISTS = 'by-hand --interarrivals "0, 5, 3, 1, 1" --services "3, 2, 1, 2, 1"'


def test_the_tables_have_totals_and_coming_events(run):
    lines = [" ".join(line.split()) for line in run(LISTS).out.splitlines()]
    assert "5 1 10 11 1 1 12 2 0" in lines
    assert "total 10 1 9 10 3" in lines
    assert "9 4 arrives 1 0 5 arrives at 10; 4 leaves at 11" in lines


def test_clock_times_give_the_same_json_as_interarrival_times(run):
    data = run(f"{LISTS} --json").data
    assert run('by-hand --arrivals "0, 5, 8, 9, 10" --services "3, 2, 1, 2, 1" --json').data == data
    assert (data["summary"]["duration"], data["summary"]["Wq"]) == (12, 0.2)


def test_a_table_file_is_read_with_a_note_and_written_as_csv(run, tmp_path):
    (table := tmp_path / "in.csv").write_text("arrival,service\n0,3\n1,2\n1,2\n")
    result = run("by-hand --capacity 2 --table", table, "--csv", tmp_path / "out.csv")
    assert "arrival times on the clock" in result.err
    assert (tmp_path / "out.csv").read_text().splitlines()[3] == "3,,0.0,1.0,,,,1.0,,,,lost"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("by-hand", "give a scenario FILE"),
        ('by-hand --interarrivals "5, 3" --services "3, 2, 1"', "--interarrivals: the table has"),
        ('by-hand --arrivals "5, 3" --services 1', "--arrivals: the arrival time at position 2"),
        (f"{LISTS} --table x.csv", "keep one of the two"),
        (f"{LISTS} --discipline siro", "--discipline:"),
        ("simulate M/M/1 --arrival-rate 0 --service-rate 1 --precision 1%", "nobody arrives"),
    ],
)
def test_bad_input_gets_a_message(run, line, words):
    result = run(line)
    assert result.code == 2
    assert words in result.err
