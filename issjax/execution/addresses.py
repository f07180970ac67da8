"""The address at which the coordinator listens: one that its peers can reach, and no other."""

import ipaddress
import os
import socket
import warnings
from collections.abc import Sequence

from issjax.errors import InputError

BIND_VARIABLE = "JAX_COORDINATOR_BIND_ADDRESS"
LOOPBACK = "127.0.0.1"


def reachable_host(host: str, peers: Sequence[str]) -> str:
    """`host`, unless its name means loopback here, as Debian's /etc/hosts makes a machine's own.

    Then it is this machine's address on the route to one of `peers`, which are other machines.
    """
    if host == "localhost" or _as_address(host) or not _is_loopback(_resolve(host)):
        return host
    if BIND_VARIABLE in os.environ:
        bound = os.environ[BIND_VARIABLE].rpartition(":")[0]
        return host if bound in ("0.0.0.0", "[::]") else bound
    for address in map(_resolve, peers):
        if address and not _is_loopback(address) and (own := _own_address_towards(address)):
            return own
    warnings.warn(
        f"{host} is the loopback address on this machine, which others cannot reach; if they "
        f"take part, give --coordinator an IP address, or set {BIND_VARIABLE} to ADDRESS:PORT",
        stacklevel=1,
    )
    return host


def require_free(address: str) -> None:
    """Refuse a port in use. JAX would share it, and deal the connections between two jobs."""
    host, _, port = address.rpartition(":")
    try:
        family, _, _, _, place = socket.getaddrinfo(host.strip("[]"), port, 0, socket.SOCK_STREAM)[
            0
        ]
        socket.create_server(place, family=family).close()
    except OSError as error:
        raise InputError(
            f"process 0 cannot listen on {address}: {error.strerror}; give --coordinator an "
            "address of this machine and a free port"
        ) from error


def _as_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host.strip("[]"))
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    address = _as_address(host)
    return address is not None and address.is_loopback


def _resolve(host: str) -> str:
    """The IPv4 address of a name, or "" if it has none."""
    try:
        return socket.gethostbyname(host)
    except OSError:
        return ""


def _own_address_towards(peer: str) -> str:
    """Connecting a datagram socket only consults the routing table; nothing is sent."""
    try:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.connect((peer, 9))
            return probe.getsockname()[0]
    except OSError:
        return ""
