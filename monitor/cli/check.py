"""`check`."""


def check() -> None:
    """Try every source, the store, PDF rendering and mail."""
    raise NotImplementedError
