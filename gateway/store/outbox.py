"""What has yet to be delivered. An item is removed only after its delivery has been confirmed."""

import json
from collections.abc import Sequence
from itertools import chain, repeat
from typing import Any, NamedTuple

from gateway.store.database import Database


class Item(NamedTuple):
    id: int
    body: Any


def _text(body: Any) -> str:
    return json.dumps(body, separators=(",", ":"))


def put(db: Database, lane: str, count: int, body: Any) -> None:
    db.run("INSERT INTO outbox VALUES (NULL, ?, ?, ?)", lane, count, _text(body))


def rewrite(db: Database, lane: str, ids: Sequence[int], items: Sequence[tuple[int, Any]]) -> None:
    """Replace items by others, each a count and a body. These take the oldest of the places, and so keep their age."""
    db.run_many("DELETE FROM outbox WHERE id = ?", [(item_id,) for item_id in ids])
    places = chain(sorted(ids), repeat(None))
    db.run_many(
        "INSERT INTO outbox VALUES (?, ?, ?, ?)", [(next(places), lane, count, _text(body)) for count, body in items]
    )


def peek(db: Database, lane: str, most: int, newest: bool = False) -> list[Item]:
    """Items from one end of a lane, until they count about `most`."""
    items: list[Item] = []
    order = "DESC" if newest else "ASC"
    for item_id, count in db.run(
        f"SELECT id, count FROM outbox WHERE lane = ? ORDER BY id {order} LIMIT ?", lane, most
    ):
        if items and count > most:
            break
        most -= count
        items.append(Item(item_id, json.loads(db.value("SELECT body FROM outbox WHERE id = ?", item_id))))
    return items


def confirm(db: Database, items: list[Item]) -> None:
    """An item that was rewritten on its way stays."""
    db.run_many("DELETE FROM outbox WHERE id = ? AND body = ?", [(item.id, _text(item.body)) for item in items])


def clear(db: Database, lane: str) -> None:
    db.run("DELETE FROM outbox WHERE lane = ?", lane)


def backlog(db: Database) -> dict[str, int]:
    return dict(db.run("SELECT lane, sum(count) FROM outbox GROUP BY lane"))
