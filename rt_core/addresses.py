"""Network addresses, as settings give them."""

from typing import Annotated

from pydantic import AfterValidator, Field

LOOPBACK = "127.0.0.1"


def _well_formed(address: str) -> str:
    host, colon, port = address.partition(":")
    port_fits = not colon or (port.isdecimal() and 0 < int(port) < 65536)
    if host.split() != [host] or not host.isprintable() or not port_fits:
        raise ValueError(f"found {address!r}; write HOST or HOST:PORT, with a port up to 65535")
    return address


def _has_port(address: str) -> str:
    if ":" not in address:
        raise ValueError(f"found {address!r}; it needs a port too, such as {address}:5005")
    return address


Address = Annotated[str, Field(max_length=260), AfterValidator(_well_formed)]
AddressWithPort = Annotated[Address, AfterValidator(_has_port)]
