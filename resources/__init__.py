"""Files that ship with the program: starting models, examples and the icon."""

from pathlib import Path

FOLDER = Path(__file__).parent
EXAMPLES = FOLDER / "examples"
ICON = FOLDER / "icon.svg"

STARTING_MODELS = {
    name: FOLDER / "models" / f"{stem}.toml"
    for name, stem in {
        "M/M/1": "mm1",
        "M/M/m": "mmm",
        "M/M/m/K": "mmmk",
        "Erlang B": "erlang-b",
        "M/G/1": "mg1",
        "G/G/m": "ggm",
        "Network": "network",
    }.items()
}
"""The starting models by title that are the tabs at the first start."""
NEW_TAB_MODELS = STARTING_MODELS | {"Closed network": FOLDER / "models" / "closed-network.toml"}
"""The starting models by title that are the choices for a new tab."""
