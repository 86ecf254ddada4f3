"""The window. Qt only: it shows state and sends commands, and holds no formula or statistic."""

import os

from ..core import Scenario

__all__ = ["save_report"]


def save_report(scenario: Scenario, path: str | os.PathLike[str], *, seed: int | str = 1) -> None:
    """Write the model, its working, the table and the plots as one .html or .pdf file.

    It loads Qt, but needs no display. Call it on the main thread.
    """
    from ..core.runs.settings import SEED
    from ..study.pages.report import Report
    from .app import start_qt_unseen
    from .export.reports import write_report

    start_qt_unseen(lambda messages: None)
    write_report(Report.run(scenario, SEED.read(seed)), os.fspath(path))
