"""One module for each alert rule: a history in, signals out."""
