"""Asking where to save, without blocking the event loop."""

import os
from collections.abc import Callable, Mapping

from PySide6.QtWidgets import QFileDialog, QWidget


def ask_where_to_save(
    parent: QWidget, title: str, start: str, kinds: Mapping[str, str], save: Callable[[str], None]
) -> None:
    """`kinds` names each suffix, such as ".png". A name without one gets the chosen kind's."""
    suffixes = {f"{name} (*{suffix})": suffix for suffix, name in kinds.items()}
    dialog = QFileDialog(parent, title, start)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilters(list(suffixes))
    dialog.setDefaultSuffix(next(iter(kinds)))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(suffixes[chosen]))

    def chosen(path: str) -> None:
        if path.lower().endswith(tuple(kinds)):
            save(path)
        elif os.path.exists(whole := path + suffixes[dialog.selectedNameFilter()]):
            ask_where_to_save(parent, title, whole, kinds, save)  # which asks before it replaces
        else:
            save(whole)  # Qt takes the .8 of "rho0.8" for a suffix

    dialog.fileSelected.connect(chosen)
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()
