"""A dialog that asks where to save a file, without blocking the event loop."""

import os
from collections.abc import Callable, Mapping

from PySide6.QtWidgets import QFileDialog, QWidget


def ask_where_to_save(
    parent: QWidget,
    title: str,
    initial_path: str,
    formats: Mapping[str, str],
    save: Callable[[str], None],
) -> None:
    """Open a save dialog at `initial_path`, and call `save` with the path that the user chooses.

    `formats` maps each suffix, such as ".png", to the name of its format. A path with none of these
    suffixes gets the suffix of the selected format.
    """
    suffixes = {f"{name} (*{suffix})": suffix for suffix, name in formats.items()}
    dialog = QFileDialog(parent, title, initial_path)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilters(list(suffixes))
    dialog.setDefaultSuffix(next(iter(formats)))
    dialog.filterSelected.connect(lambda selected: dialog.setDefaultSuffix(suffixes[selected]))

    def save_with_suffix(path: str) -> None:
        if path.lower().endswith(tuple(formats)):
            save(path)
        elif os.path.exists(full_path := path + suffixes[dialog.selectedNameFilter()]):
            # Open the dialog again, so that it asks before the file is replaced.
            ask_where_to_save(parent, title, full_path, formats, save)
        else:
            save(full_path)  # Qt takes the .8 of "rho0.8" for a suffix

    dialog.fileSelected.connect(save_with_suffix)
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()
