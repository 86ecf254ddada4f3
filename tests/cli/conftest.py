"""The fixture that runs the command line in this process."""

import json
import shlex
from types import SimpleNamespace

import pytest

from queuescope.cli import main


@pytest.fixture
def run(capsys):
    """Return a function that runs a command line. Its further arguments are not split."""

    def run(line, *more):
        code = main([*shlex.split(line), *map(str, more)])
        out, err = capsys.readouterr()
        data = json.loads(out, parse_constant=pytest.fail) if "--json" in line and out else None
        return SimpleNamespace(code=code, out=out, err=err, data=data)

    return run
