"""A script for a copy of the source that has made-up schema entries, and nothing else for them.

It prints, as JSON, what each part of the program does with a model that uses one.
"""

import contextlib
import io
import json
import tempfile
from pathlib import Path

from PySide6.QtWidgets import QApplication

from queuescope import cli, study
from queuescope.core import InputError, Scenario, simulate
from queuescope.core.model.questions import read_question
from queuescope.core.stats import caveats
from queuescope.gui.panel.document import Document
from queuescope.gui.panel.parameters import ParameterPanel
from queuescope.study.homework.grading.mistakes import Problem, mistakes
from queuescope.study.homework.search.messages import SEARCH_GOALS
from queuescope.study.sweeps.available import sweep_parameters
from queuescope.theory import approximations, solve, working
from queuescope.theory.asymptotic_variance import relative_asymptotic_variance
from queuescope.theory.fcfs import SOLVERS
from queuescope.theory.numerics.guards import Declined
from queuescope.theory.questions import answer

EXPONENTIAL = {"distribution": "exponential", "mean": 0.1}
BASES = [
    Scenario.from_kendall(notation, arrival_rate=1, service_rate=4, **more)
    for notation, more in {
        "M/M/1": {},
        "M/M/2/5": {},
        "M/D/1": {},
        "M/D/2": {},
        "M/E2/1/4": {},
        "D/M/1": {},
        "D/M/2/4": {},
        "D/D/1": {},
        "E2/E2/2": {},
        "M/M/inf": {},
        "LN/LN/1/1": {"arrival_scv": 2, "service_scv": 2},
        "LN/LN/2": {"arrival_scv": 2, "service_scv": 2},
        "M/M/1+M": {"patience_time": 1},
        "M/M/1+D": {"patience_time": 1},
        "M/M/1/inf/3": {},
        "M/M/1 PS": {},
        "M/M/1 SRPT": {},
    }.items()
]
OF_A_CLASS = {"arrival": {"distribution": "exponential", "rate": 1}, "service": EXPONENTIAL}
BASES += [
    Scenario.from_dict({"classes": [OF_A_CLASS, OF_A_CLASS], "discipline": "priority"}),
    BASES[0].replace(arrival_rate=9),
]
LINE = Scenario.from_dict(
    {"stations": [OF_A_CLASS | {"routing": {"q2": 1}}, {"service": EXPONENTIAL}]}
)
GROUPED = BASES[0].replace(group=3)
WITH_FEATURE = [
    GROUPED,
    *(base.replace(cooldown=0.5) for base in BASES),
    *(base.replace(warming=EXPONENTIAL) for base in BASES),
    BASES[0].replace(discipline="ljf"),
    BASES[-2].replace(**{"class 1.group": 2}),
    LINE.replace(**{"q1.group": 2}),
    LINE.replace(**{"q2.cooldown": 0.5}),
]


def refusal(function, *arguments):
    try:
        function(*arguments)
    except (InputError, Declined) as error:
        return str(error)
    return ""


def theory_values(scenario):
    solution, system = solve(scenario), scenario.system
    asked = [read_question(each, system) for each in ("rho", "P(N=1)", "P(Wq>1)")]
    found = [*solution.metrics, *solution.pi, *approximations(scenario), *working(solution).steps]
    found += filter(None, [answer(solution, each) for each in asked])
    if not scenario.stations and scenario.stable:
        found += filter(None, [model(system) for model in SOLVERS])
    return len(found)


def named_mistakes(scenario):
    problem = Problem(scenario, read_question("W", scenario.system), lambda quantity: 1.0)
    return len(list(mistakes(problem)))


def command(*words):
    with contextlib.redirect_stdout(output := io.StringIO()):
        cli.main([*words, "--json"])
    return json.loads(output.getvalue())


def typed_in_the_panel():
    document = Document.of(BASES[0])
    panel = ParameterPanel(document)
    panel.add.apply("group")
    panel.optional["group"].field.edit.textEdited.emit("4")
    panel.add.apply("warming")
    return [sorted(document.scenario.system.features), panel.verdict.text()]


application = QApplication([])
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "saved.toml")
    GROUPED.replace(cooldown=0.5, warming_time=2).save(path)
    reopened = Scenario.load(path).system
    refusals = {
        "simulate": refusal(simulate, GROUPED),
        "simulate a discipline": refusal(simulate, BASES[0].replace(discipline="ljf")),
        "simulate a network": refusal(simulate, WITH_FEATURE[-1]),
        "asymptotic variance": refusal(relative_asymptotic_variance, GROUPED.system),
        "ask": refusal(study.ask, GROUPED, "L"),
        "check": refusal(study.check, GROUPED, {"L": 1}),
        "find": refusal(study.find, GROUPED, "servers", "L<1"),
        "plan": refusal(study.plan, GROUPED),
        "confidence": refusal(study.confidence, GROUPED),
        "transient": refusal(study.transient, GROUPED),
        "compare_disciplines": refusal(study.compare_disciplines, GROUPED),
        "link_delay": refusal(study.link_delay, GROUPED),
        "save_records": refusal(study.save_records, GROUPED, path),
        "joint": refusal(study.joint, WITH_FEATURE[-1]),
    }
swept = study.sweep(GROUPED, "group=1,2", simulate=False).points
facts = {
    "theory without": [theory_values(each) for each in (*BASES, LINE)],
    "theory with": [theory_values(each) for each in WITH_FEATURE],
    "formats": [each.to_dict()["format"] for each in (BASES[0], GROUPED, WITH_FEATURE[-1])],
    "network": [str(solve(WITH_FEATURE[-1])), solve(WITH_FEATURE[-1]).to_dict()],
    "notes": solve(GROUPED).notes,
    "refusals": refusals,
    "mistakes": [named_mistakes(each) for each in (BASES[0], *WITH_FEATURE)],
    "caveat": caveats.overall_caveat(GROUPED.system, 1e9, 1e9) == caveats.UNKNOWN_FEATURE,
    "reopened": [reopened.source.group, reopened.station.cooldown, reopened.station.warming.mean],
    "validation": refusal(lambda: GROUPED.replace(group=0)),
    "flags": command(
        *("solve", "M/M/1", "--arrival-rate", "1", "--service-rate", "4"),
        *("--group", "3", "--warming-time", "2"),
    ),
    "panel": typed_in_the_panel(),
    "sweeps": list(sweep_parameters(GROUPED.replace(warming_time=2))),
    "swept": [len(point.solution.metrics) > 0 for point in swept],
    "find": list(SEARCH_GOALS),
}
print(json.dumps(facts))
