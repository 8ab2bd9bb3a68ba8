"""Checks that a feed's SQL is one query, and trims it so that it can stand in brackets."""

import re

from monitor.errors import SourceError

_STANDARD = r"""--[^\n]*|/\*.*?\*/|'[^']*'|"[^"]*\""""
_NOT_CODE = {
    "postgresql": r"\bE'(?:[^'\\]|\\.|'')*'|(?<![\w$])(\$(?:[A-Za-z_]\w*)?\$).*?\1|" + _STANDARD,
    "mysql": (
        r"(?:#|--(?=\s|$))[^\n]*|/\*(?!M?!).*?\*/|`[^`]*`"
        r"""|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
    ),
    "sqlite": r"`[^`]*`|\[[^\]]*\]|" + _STANDARD,
    "mssql": r"\[[^\]]*\]|" + _STANDARD,
}
_STARTS = ("select", "with", "values", "table")
# SELECT ... INTO makes a table or a file, and MariaDB allows the file in a read-only session.
_WRITES = frozenset(("into",))
# SQL Server has no read-only session, and needs no semicolon between statements.
_SQL_SERVER_WRITES = _WRITES | {
    *("insert", "update", "delete", "merge", "truncate", "create", "alter", "drop"),
    *("exec", "execute", "grant", "revoke", "deny", "commit"),
}


def single_query(sql: str, backend: str) -> str:
    """The query without its closing semicolon. It may still end in a line comment."""

    def masked(match: re.Match[str]) -> str:
        is_comment = match[0].startswith(("--", "/*", "#"))
        return (" " if is_comment else "?") * len(match[0])

    code = re.sub(_NOT_CODE.get(backend, _STANDARD), masked, sql, flags=re.DOTALL | re.IGNORECASE)
    query, _, rest = code.partition(";")
    if rest.strip("; \t\r\n"):
        raise SourceError("a feed is one read-only query, but this has several statements")
    words = re.findall(r"(?<![\w.@$])[a-z_]\w*", query.lower())
    writes = _SQL_SERVER_WRITES if backend == "mssql" else _WRITES
    refused = [word for word in words[:1] if word not in _STARTS] or sorted(writes & set(words))
    if len(query.split()) == 1 and words and words[0] not in (*writes, *_STARTS):
        raise SourceError(f"a feed is a query, such as SELECT * FROM {query.strip()}")
    if refused or not words:
        found = f"; {refused[0].upper()} is refused" if refused else ""
        raise SourceError(f"a feed is a read-only SELECT query and may not write{found}")
    return sql[: len(query)].rstrip()
