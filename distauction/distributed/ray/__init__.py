"""Everything that touches Ray."""

import importlib
import sys

# Importing Ray replaces the program's hook, with one that only adds a record for Ray's dashboard.
_hook = sys.excepthook
importlib.import_module("ray")
sys.excepthook = _hook
