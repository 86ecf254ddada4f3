"""The Qt window, which shows state and sends commands but holds no formula or statistic."""

import os

from ..core import Scenario

__all__ = ["save_report"]


def save_report(scenario: Scenario, path: str | os.PathLike[str], *, seed: int | str = 1) -> None:
    """Write a report on a scenario as one HTML or PDF file.

    The report has the model, a table of theory beside simulation, three plots and the working.
    If the scenario's file has a problem sheet, the report has its lines and their working instead.
    This function loads Qt, but needs no display. Call it on the main thread.

    Parameters
    ----------
    scenario : Scenario
        The model to solve and simulate. The simulation is one run of about two million customers,
        or a much shorter run if the model has no steady state.
    path : str or path-like
        The file to write. Its suffix, ".html" or ".pdf", chooses the format. An existing file is
        replaced.
    seed : int or str, optional
        The seed of the simulation. The default is 1.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If the seed is invalid, the path has another suffix, or the file cannot be written.

    Examples
    --------
    >>> from queuescope.core import Scenario
    >>> from queuescope.gui import save_report
    >>> from pathlib import Path
    >>> save_report(Scenario.from_kendall("M/M/1", arrival_rate=4, service_rate=5), "report.html")
    >>> "M/M/1" in Path("report.html").read_text(encoding="utf-8")
    True
    """
    from ..core.runs.settings import SEED
    from ..study.pages.report import prepare_report
    from .app import start_qt_headless
    from .export.reports import write_report

    start_qt_headless(lambda messages: None)
    write_report(prepare_report(scenario, SEED.read(seed)), os.fspath(path))
