"""Tables and queries: the only code that knows the store's SQL."""
