"""`python -m queuescope`, which is the same as the `queuescope` command."""

import sys

from .cli import main  # pyright: ignore[reportMissingImports]

sys.exit(main())
