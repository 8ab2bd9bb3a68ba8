"""Reads one feed whole, from a file's content or from a query."""

from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from monitor.config import Config
from monitor.domain.records import FEEDS, Unusable
from monitor.sources.reader import open_feed
from tests.support.databases import engine_for


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def source_of(**keys):
    return Config.of({"sources": {"plant": keys}}, Path.cwd()).sources["plant"]


def read_source(source, feed="failures", mark=None, zone="UTC"):
    """The finished scan, with its rows sorted into `records` and `rejects`."""
    with open_feed(source, FEEDS[feed], ZoneInfo(zone), mark) as scan:
        rows = list(scan.rows)
    scan.records = [row for row in rows if not isinstance(row, Unusable)]
    scan.rejects = [row for row in rows if isinstance(row, Unusable)]
    return scan


def read_file(folder, content, feed="failures", **keys):
    (folder / "feed.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_source(source_of(path=folder, **{feed: "feed.csv"}, **keys), feed)


def read_query(url, query, feed="failures", mark=None, **keys):
    return read_source(source_of(url=url, **{feed: query}, **keys), feed, mark)


def run_sql(url, *statements):
    with engine_for(url).begin() as connection:
        cursor = connection.connection.cursor()
        for statement in statements:
            cursor.execute(statement)
        return cursor.fetchall() if cursor.description else None
