"""Estimation, guidance, control laws and allocation: mathematics with no I/O.

Each subpackage lists its kinds in `__init__.py`. A kind is a `Settings` class whose `build`
returns the stage, so adding one is a new module and a word in that list.
"""
