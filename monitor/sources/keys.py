"""A row as the store keeps it, under the key by which it is known again."""

import hashlib

import msgspec

from monitor.domain.records import Asset, Feed, Peer, Record, Unusable
from monitor.store.staging import ID_PREFIX, Row

_encode = msgspec.json.Encoder().encode


def stored_row(row: Record | Unusable, feed: Feed) -> Row:
    if isinstance(row, Unusable):
        values = row.values | ({"id": row.id} if row.id else {})
        bare = _encode({name: text for name, text in values.items() if name not in feed.details})
        problem = f"{row.reason} ({row.origin})" if row.origin else row.reason
        return Row(_key(row, bare), row.subject, None, _encode(values).decode(), problem)
    body = _encode(row)
    at = getattr(row, feed.time_field) if feed.time_field else None
    subject = getattr(row, feed.subject_field)
    for name in feed.details:
        if getattr(row, name) is not None:
            bare = _encode(msgspec.structs.replace(row, **dict.fromkeys(feed.details)))
            return Row(_key(row, bare), subject, at, body.decode(), None, bare.decode())
    return Row(_key(row, body), subject, at, body.decode(), None)


def _key(row: Record | Unusable, bare: bytes) -> str:
    """What stays the same when the row is edited: its id, its name, or all but its details."""
    if row.id is not None:
        return ID_PREFIX + row.id
    if isinstance(row, Asset):
        return "@" + row.asset
    if isinstance(row, Peer):
        return "@" + _encode([row.asset_class, row.name]).decode()
    return "=" + hashlib.blake2b(bare, digest_size=10).hexdigest()
