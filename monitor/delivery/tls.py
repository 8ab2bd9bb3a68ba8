"""Certificates are always verified, which `smtplib` would not do by itself."""

import ssl
from pathlib import Path

from monitor.delivery.errors import DeliveryError, cause_of


def verifying_context(ca_file: Path | None) -> ssl.SSLContext:
    """Trusts the authorities in `ca_file`, or without one, the system's."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise DeliveryError(f"the ca_file {ca_file} cannot be read: {cause_of(error)}") from None
    # From Python 3.13 on, this refuses an authority that a plain `openssl req -x509` made.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context
