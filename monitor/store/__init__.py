"""Tables and queries: the only code that knows the store's SQL."""

from sqlalchemy import Connection

from monitor.store.database import Store

__all__ = ["Connection", "Store"]
