"""The actuator protocol, and the host's side of the link that speaks it."""

from pkgutil import extend_path

# A user's folder of this name, if it has no `__init__.py`, stays importable.
__path__ = extend_path(__path__, __name__)
