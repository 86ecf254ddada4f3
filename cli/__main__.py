"""Run the command line as `python -m queuescope.cli`."""

import sys

from . import main

sys.exit(main())
