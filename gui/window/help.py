"""The Help menu's two dialogs: the quick guide and About."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QTextBrowser, QVBoxLayout, QWidget

_GUIDE = """
### Describe a queue
Choose the distributions, servers and buffer on the left. Theory follows as you type, and the run
starts again. A number can be typed as `0.5`, `0,5`, `1/3`, `2e6`, `240/h` or `30 s`; a bare number
is in the time unit. Changing that unit changes the results' unit, never the model. Separate the
items of a list with `;`.

### Watch it
With **Auto** speed the run starts slowly, goes at maximum speed until its estimates converge, and
slows down again. **Step** takes one event at a time. The same seed gives the same run.

### Read the table
Orange is theory and blue is simulation, with the half-width of its 95% interval. Select a row to
see its formula and its running mean.

- **✓** The interval covers the exact value.
- **✗** The interval misses it. One in twenty does so by chance, and related rows miss together.
- **?** The interval cannot be trusted yet; the reason is given under the table.
- **≈** Theory has only an approximation; its error against the simulation is shown beside it.

### Go further
**Distributions** shows what arrivals see, and percentiles of waiting. **Confidence** shows how far
an interval can be trusted. **Sweep** draws a metric against a parameter, whose values are typed as
`0.1:0.9:0.1`, `0.1:10:log` or `10, 25, 50`. **Transient** follows the queue from a
chosen start, and **Compare** serves the same customers under several disciplines. In a **Network**
tab, click a station to edit it. The **Examples** menu has an example of each.

### Homework
**Working** shows every formula with your numbers put in. **Check** marks your own answers and names
the mistake behind a wrong one; its other pages answer questions such as `P(Wq>20 s)`, find the
fewest servers for a target, and apply Little's law.

### Your own measurements
In **Data**, open or paste a table and click a column. One more click makes its fit the tab's
arrivals or service. The **Distribution lab** tab shows how random numbers are made.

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
