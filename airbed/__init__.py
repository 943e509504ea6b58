"""Airbed: hardware-in-the-loop control for air-bearing spacecraft testbeds."""

from airbed._shadowing import claim_packages

claim_packages()

from rt_core.errors import InputError  # noqa: E402

__all__ = ["InputError"]
