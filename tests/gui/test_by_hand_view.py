"""The page "By hand", and the live view of a run that comes to an end."""


def test_a_pasted_table_becomes_the_model_and_the_live_run_ends(page, until):
    page.show_view("by-hand")
    view = page.study
    view.editor.setPlainText("customer\tarrival\tservice\n1\t0\t3\n2\t1\t2\n")
    until(view.use.isEnabled)
    assert "arrival times on the clock" in view.reading.text()
    view.use.click()
    until(lambda: view.result)
    assert [view.table.item(1, column).text() for column in range(5)] == ["2", "1", "1", "3", "2"]
    assert "This table is the model" in view.reading.text()
    page.show_view("live")
    page.playback.set_speed(1000)
    until(lambda: page.playback.ended)
    assert "the last customer left at t = 5" in page.transport.status.text()
    until(lambda: {row.verdict for row in page.results.rows} == {"covered"})
