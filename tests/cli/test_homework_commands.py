"""The homework commands, the working that `solve` prints, and reports."""

import base64
import re
import unicodedata
from xml.etree import ElementTree

import pytest
from pypdf import PdfReader
from queues import queue

from queuescope.cli import main

TELLERS = "M/M/2/5 --arrival-rate 240/h --service-time '30 s' --time-unit min"
CHECK = f"check {TELLERS} --answer Wq=3/11 --answer 'W=50 s' 'P(N=0)=1/11'"


def test_solve_prints_its_steps(run):
    step = "Wq = Lq / X = (12/11) / (36/11) = 1/3 ≈ 0.33333 min"
    assert step in run(f"solve {TELLERS} --steps").out


def test_solve_prints_its_steps_as_latex(run):
    assert r"\frac{1}{11}" in run(f"solve {TELLERS} --latex").out


def test_the_json_of_the_steps_has_exact_fractions(run):
    steps = run(f"solve {TELLERS} --steps --json").data["working"]["steps"]
    assert [step["fraction"] for step in steps if step["symbol"] == "π₀"] == ["1/11"]


def test_check_grades_answers_from_flags_and_from_arguments(run):
    result = run(f"{CHECK} --json")
    wrong, *right = result.data["answers"]
    assert (wrong["metric"], wrong["verdict"]) == ("Wq", "wrong")
    assert wrong["expected"] == pytest.approx(1 / 3)
    assert "admitted" in wrong["hint"]
    assert (result.code, [each["verdict"] for each in right]) == (0, ["correct"] * 2)


def test_check_prints_the_right_answer_only_on_request(run):
    assert "0.333" not in run(CHECK).out
    assert "0.33333 min" in run(f"{CHECK} --reveal").out


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("M/M/m/m --arrival-rate 0.5 --service-time 2 --vary servers --target p_loss<0.1", 3),
        ("M/M/1/1 --arrival-rate 0.5 --service-time 2 --vary servers --target p_loss<0.1", 3),
        ("M/M/1 --arrival-rate 5/min --vary service-rate --target 'W=5 min'", 5.2),
        ("M/M/1/K --arrival-rate 1 --service-rate 1 --vary capacity --target p_loss<0.1", 10),
        ("M/M/1 --arrival-rate 1 --service-rate 1 --vary servers --target W<0.5", None),
    ],
)
def test_find_needs_no_flag_for_the_parameter_that_it_varies(run, line, value):
    result = run(f"find {line} --json")
    assert (result.code, result.data["value"]) == (0, value)


def test_ask_gives_a_simulation_beside_theory(run):
    reply = run(f"ask {TELLERS} 'P(N>=4)' --json").data["replies"][0]
    assert reply["simulation"]["estimate"] == pytest.approx(reply["theory"]["value"], rel=0.02)


def test_little_adds_up_its_stages(run):
    result = run("little --arrival-rate 5/min --stage '5 min' --stage '20 min@1/2' --json")
    assert result.data["L"] == 75


def test_laws_gives_every_value_with_its_unit(run):
    data = run("laws --given X=1.5/s --given disk.V=3 --given 'disk.S=30 ms' --json").data
    assert (data["values"]["disk.U"], data["units"]["disk.D"]) == (0.135, "s")


def test_a_contradiction_of_the_laws_is_a_result(run):
    (found,) = run("laws L=120 'W=1 s' disk.V=2 'disk.S=5 ms' --json").data["contradictions"]
    assert "disk.U = 1.2" in found["text"]


def test_link_adds_up_the_delays(run):
    model = "M/M/1 --arrival-rate 400/s --size '2000 bit' --link '1 Mbit/s'"
    assert run(f"link {model} --distance '1000 km' --json").data["total"] == pytest.approx(0.015)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("restaurant", "= 75"),
        ("how-fast", "5.2 /min"),
        ("operators", "2/3"),
        ("circuits", ": 3."),
        ("link-delay", "15.02"),
    ],
)
def test_the_lecture_examples_run(run, name, words):
    assert words in run(f"examples {name}").out


@pytest.fixture(scope="module")
def scenario_file(tmp_path_factory):
    """A scenario whose title would be a script if a report did not escape it."""
    path = tmp_path_factory.mktemp("report") / "q.toml"
    queue(4, 2, servers=2, capacity=5, title="<script>x</script>").save(path)
    return path


@pytest.fixture(scope="module")
def html_report(scenario_file, qapp):
    path = scenario_file.with_name("r.html")
    assert main(["report", str(scenario_file), "-o", str(path)]) == 0
    return path.read_text(encoding="utf-8")


def test_an_html_report_escapes_the_title(html_report):
    assert "<script>" not in html_report


def test_an_html_report_has_the_values_from_theory(html_report):
    assert "2.727" in html_report


def test_an_html_report_contains_all_its_pictures(html_report):
    pictures = re.findall(r'src="data:image/([^;]*);base64,([^"]*)"', html_report)
    assert len(pictures) == html_report.count("src=") > 20
    assert [kind for kind, _ in pictures].count("png") == 2
    formulas = [base64.b64decode(data) for kind, data in pictures if kind != "png"]
    assert all(len(ElementTree.fromstring(svg)) for svg in formulas)


def test_a_report_is_a_pdf_if_its_name_says_so(run, scenario_file, tmp_path, qapp):
    assert run("report", scenario_file, "-o", tmp_path / "r.pdf").code == 0
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")


def without_layout(text):
    """Return text without white space or ligatures, which a PDF does not preserve."""
    return unicodedata.normalize("NFKC", "".join(text.split()))


@pytest.mark.parametrize(
    "model",
    [
        "M/M/2//10 --arrival-rate 0.1 --service-rate 1",
        "M/M/3+M --arrival-rate 3 --service-rate 1 --patience-rate 1",
        "D/M/2 --arrival-rate 1.5 --service-rate 1",
    ],
)
def test_a_pdf_report_goes_on_to_the_last_step(run, model, tmp_path, qapp):
    assert run(f"report {model} -o", tmp_path / "r.pdf").code == 0
    pages = PdfReader(tmp_path / "r.pdf").pages
    text = without_layout("".join(page.extract_text() for page in pages))
    for step in run(f"solve {model} --steps --json").data["working"]["steps"]:
        assert without_layout(step["meaning"]) in text
