"""`python -m imela` is the `imela` command."""

import sys

from _imela.command import main

sys.argv[0] = "imela"
sys.exit(main())
