import base64
import re
import unicodedata
from xml.etree import ElementTree

import pytest
from pypdf import PdfReader
from queues import queue

TELLERS = "M/M/2/5 --arrival-rate 240/h --service-time '30 s' --time-unit min"


def test_solve_shows_its_steps(run):
    assert (
        "Wq = Lq / X = (12/11) / (36/11) = 1/3 ≈ 0.33333 min" in run(f"solve {TELLERS} --steps").out
    )
    assert r"\frac{1}{11}" in run(f"solve {TELLERS} --latex").out
    steps = run(f"solve {TELLERS} --steps --json").data["working"]["steps"]
    assert [step["fraction"] for step in steps if step["symbol"] == "π₀"] == ["1/11"]


def test_check_marks_and_keeps_the_answer_hidden(run):
    line = f"check {TELLERS} --answer Wq=3/11 --answer 'W=50 s' 'P(N=0)=1/11'"
    result = run(f"{line} --json")
    wrong, *right = result.data["answers"]
    assert (wrong["metric"], wrong["expected"], wrong["verdict"]) == (
        "Wq",
        pytest.approx(1 / 3),
        "wrong",
    )
    assert "admitted" in wrong["hint"]
    assert (result.code, [each["verdict"] for each in right]) == (0, ["correct"] * 2)
    assert "0.333" not in run(line).out
    assert "0.33333 min" in run(f"{line} --reveal").out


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
def test_find(run, line, value):
    result = run(f"find {line} --json")
    assert (result.code, result.data["value"]) == (0, value)


def test_ask_little_and_link(run):
    reply = run(f"ask {TELLERS} 'P(N>=4)' --json").data["replies"][0]
    assert reply["simulation"]["estimate"] == pytest.approx(reply["theory"]["value"], rel=0.02)
    assert (
        run("little --arrival-rate 5/min --stage '5 min' --stage '20 min@1/2' --json").data["L"]
        == 75
    )
    link = (
        "link M/M/1 --arrival-rate 400/s --size '2000 bit' --link '1 Mbit/s' --distance '1000 km'"
    )
    assert run(f"{link} --json").data["total"] == pytest.approx(0.015)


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


def test_a_report_is_one_file_in_which_a_title_stays_text(run, tmp_path, qapp):
    queue(4, 2, servers=2, capacity=5, title="<script>x</script>").save(tmp_path / "q.toml")
    for name in ("r.html", "r.pdf"):
        assert run("report", tmp_path / "q.toml", "-o", tmp_path / name).code == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "2.727" in page
    kinds = re.findall(r'src="data:image/([^;]*);base64,([^"]*)"', page)
    assert len(kinds) == page.count("src=") > 20
    assert [kind for kind, _ in kinds].count("png") == 2
    assert all(
        len(ElementTree.fromstring(base64.b64decode(data))) for kind, data in kinds if kind != "png"
    )
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")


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
    text = "".join(
        "".join(page.extract_text() for page in PdfReader(tmp_path / "r.pdf").pages).split()
    )
    for step in run(f"solve {model} --steps --json").data["working"]["steps"]:
        assert unicodedata.normalize(
            "NFKC", "".join(step["meaning"].split())
        ) in unicodedata.normalize("NFKC", text)
