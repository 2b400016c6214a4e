"""What has yet to be delivered. An item is removed only after its delivery has been confirmed."""

import json
from typing import Any, NamedTuple

from gateway.store.database import Database


class Item(NamedTuple):
    id: int
    body: Any


def put(db: Database, lane: str, count: int, body: Any) -> None:
    db.run("INSERT INTO outbox VALUES (NULL, ?, ?, ?)", lane, count, json.dumps(body, separators=(",", ":")))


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
    db.run_many("DELETE FROM outbox WHERE id = ?", [(item.id,) for item in items])


def clear(db: Database, lane: str) -> None:
    db.run("DELETE FROM outbox WHERE lane = ?", lane)


def backlog(db: Database) -> dict[str, int]:
    return dict(db.run("SELECT lane, sum(count) FROM outbox GROUP BY lane"))
