"""A row as the store keeps it, under the key by which it is known again."""

import hashlib

import msgspec

from monitor.domain.records import Asset, Feed, Peer, Record, Unusable
from monitor.store.staging import ID_PREFIX, Row

_encode = msgspec.json.Encoder().encode


def stored_row(row: Record | Unusable, feed: Feed) -> Row:
    if isinstance(row, Unusable):
        body = _encode(row.values | ({"id": row.id} if row.id else {}))
        problem = f"{row.reason} ({row.origin})" if row.origin else row.reason
        return Row(_key(row, body), row.subject, None, body.decode(), problem)
    body = _encode(row)
    at = getattr(row, feed.time_field) if feed.time_field else None
    return Row(_key(row, body), getattr(row, feed.subject_field), at, body.decode(), None)


def _key(row: Record | Unusable, body: bytes) -> str:
    """What stays the same when the row is edited: its id, its name, or failing those nothing."""
    if row.id is not None:
        return ID_PREFIX + row.id
    if isinstance(row, Asset):
        return "@" + row.asset
    if isinstance(row, Peer):
        return "@" + _encode([row.asset_class, row.name]).decode()
    return "=" + hashlib.blake2b(body, digest_size=10).hexdigest()
