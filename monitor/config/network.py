"""What the sections that open a connection or a port ask of an address."""

from ipaddress import ip_address


def is_loopback(host: str) -> bool:
    """Judged by the spelling alone, since what a name resolves to can change."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
