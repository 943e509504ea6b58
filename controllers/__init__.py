"""Estimation, guidance, control laws and control allocation. Nothing here does input or output.

Each subpackage lists its kinds in its `__init__.py`. A kind is a `Settings` class whose `build`
method returns the stage. To add a kind, write its module and add its class to that list.
"""

from pkgutil import extend_path

# A user's folder of this name, if it has no `__init__.py`, stays importable.
__path__ = extend_path(__path__, __name__)
