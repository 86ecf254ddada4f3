"""The Help menu's two dialogs: the quick guide and About."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QTextBrowser, QVBoxLayout, QWidget

_GUIDE = """
### Describe a queue
Choose the distributions, servers and buffer on the left. **Add…** has the rest, such as patience
and classes. A number can be typed as `0.5`, `1/3`, `40 an hour` or `30 s`; a bare number is in the
time unit. Changing that unit changes the results' unit, never the model.

### Watch
The queue runs beside its theory. Drag a rate or add a server, and the running queue follows, with
its customers still there. **Step** takes one event at a time, **Reset** starts again from empty,
and **Present** fills the screen for a class.

Orange is theory and blue is simulation, with the half-width of its 95% interval. Select a row of
the table to see its formula and its running mean.

- **✓** The interval covers the exact value.
- **✗** The interval misses it. One in twenty does so by chance, and related rows miss together.
- **?** The value cannot be trusted as it stands; select its row for the reason.
- **≈** Theory has only an approximation; its error against the simulation is shown beside it.

**Pin this design** keeps the model as a further column, to compare with the next one.

### Solve
Each line of the problem sheet is a question such as `P(Wq > 2 min)`, a formula such as
`cost = 20*m + 30*L`, or a search such as `fewest servers so that p_loss < 1%`. Type a few words,
and a list offers the formula. The arrow beside a line unfolds its working. Type your own result
under **My answer** to have it checked; **Hide the right values** keeps that honest.

### Explore
Choose a question: how a result changes with a parameter, who gains under another discipline, how
the queue develops over time, or how far a simulation can be trusted. The **Examples** menu has an
example of each.

### Data
Open or paste a table and click a column. One more click makes its fit the tab's arrivals or
service. The **Distribution lab**, under the + button, shows how random numbers are made.

### Markov chains
The + button opens an empty **Markov chain**. Double-click to add a state, drag one state onto
another to connect them, and type the rate; or paste a matrix. A right click lists the keys.

### Symbols in formulas
λ is the arrival rate, S a service time, μ = 1 / E[S], and A an interarrival time. There are m
servers, and the capacity K counts the customers in service plus those waiting. a = λ / μ is the
offered load and ρ = a / m. The scv, or c², is variance / mean².
"""


def show_guide(parent: QWidget) -> None:
    """Open the quick guide in a dialog."""
    _show_dialog(parent, "Quick guide", _GUIDE, 560)


def show_about(parent: QWidget) -> None:
    """Open a dialog with the program's version and the libraries that it is built on."""
    from importlib.metadata import version

    text = (
        f"### Queuescope {version('queuescope')}\n"
        "Queues simulated live, beside what queueing theory says about them.\n\n"
        "Built on Qt for Python, pyqtgraph, NumPy, SciPy and Numba."
    )
    _show_dialog(parent, "About Queuescope", text, 180)


def _show_dialog(parent: QWidget, title: str, markdown: str, height: int) -> None:
    """Open a dialog that shows Markdown text and does not block the window."""
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    page = QTextBrowser()
    page.setAccessibleName(title)
    page.document().setDocumentMargin(14)
    page.setMarkdown(markdown)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.close)
    layout = QVBoxLayout(dialog)
    layout.addWidget(page)
    layout.addWidget(buttons)
    dialog.resize(600, height)
    dialog.show()
