"""The test bench, in seven layers. Each imports only from those below it.

jobs
worlds, views
rigs
emulator, scoring
files
"""

from pkgutil import extend_path

# A user's folder of this name, if it has no `__init__.py`, stays importable.
__path__ = extend_path(__path__, __name__)
