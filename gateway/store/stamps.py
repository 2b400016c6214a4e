"""Follows the gateway's clock, for the records that have no time but its own.

A Pi with no clock battery boots on a saved time. The uptime runs true meanwhile, so the step that sets the clock is
also the error of every time that it gave since the boot.
"""

from dataclasses import asdict, dataclass, replace

from gateway.clock import HOUR_MS, MINUTE_MS, SECOND_MS, iso
from gateway.store.boot import Boot
from gateway.store.database import Database
from gateway.store.journal import Journal

SLACK_MS = 10 * SECOND_MS
WAIT_MS = HOUR_MS  # after a boot, for a gateway that has had network time before
_DRIFT = 1e-4  # of the uptime. A smaller step only undoes the crystal's drift, which the first records did not have
_NOTE, _DOUBTS = "clock", "clock doubts"
_MOST_DOUBTS = 5


@dataclass(frozen=True)
class Spell:
    """A stretch of one boot in which all stamps have the same error."""

    boot: str
    began_ms: int
    after_seq: int
    trusted: bool
    networked: bool  # it has been synchronised at some time, in this boot or an earlier one
    step_ms: int = 0
    stepped_ms: int = 0  # when the last step was seen

    def waits(self, now_ms: int) -> bool:
        return self.networked and not self.trusted and now_ms - self.began_ms < WAIT_MS

    def corrected(self, time_ms: int, now_ms: int) -> int:
        """A record may be stamped just before a step and stored just after it."""
        old = now_ms - self.stepped_ms < MINUTE_MS and abs(now_ms - time_ms - self.step_ms) < abs(now_ms - time_ms)
        return time_ms + self.step_ms * old


def load(db: Database) -> Spell | None:
    return Spell(**note) if (note := db.note(_NOTE)) else None


def follow(db: Database, old: Spell | None, boot: Boot, now_ms: int) -> tuple[Spell, int]:
    """The present spell, and the error of the stamps that it has given so far."""
    networked = boot.synchronised or bool(old and old.networked)
    step_ms = boot.began_ms - old.began_ms if old and old.boot == boot.id else 0
    stepped = abs(step_ms) > max(SLACK_MS, _DRIFT * (now_ms - boot.began_ms))
    if not old or old.boot != boot.id or (stepped and old.trusted):
        if old and (span := _unconfirmed(db, old)):
            db.set_note(_DOUBTS, [*(db.note(_DOUBTS) or ()), span][-_MOST_DOUBTS:])
        new, stepped = Spell(boot.id, boot.began_ms, Journal(db).last_seq(), boot.synchronised, networked), False
    else:
        new = replace(old, trusted=old.trusted or boot.synchronised, networked=networked)
        if abs(step_ms) > SECOND_MS:
            new = replace(new, began_ms=boot.began_ms)
        if stepped:
            new = replace(new, step_ms=step_ms, stepped_ms=now_ms)
    if new != old:
        db.set_note(_NOTE, asdict(new))
    return new, step_ms * stepped


def _unconfirmed(db: Database, spell: Spell) -> list[int] | None:
    query = "SELECT time_ms FROM journal NOT INDEXED WHERE seq > ? AND stamped ORDER BY seq {} LIMIT 1"
    if spell.trusted or (first_ms := db.value(query.format("ASC"), spell.after_seq)) is None:
        return None
    return [first_ms, db.value(query.format("DESC"), spell.after_seq)]


def clock_warnings(db: Database) -> list[str]:
    spell = load(db)
    spans = [*(db.note(_DOUBTS) or ()), spell and _unconfirmed(db, spell)]
    listed = ", ".join(f"{iso(span[0])} to {iso(span[1])}" for span in spans if span)
    text = (
        f"the gateway dated records while its clock had no network time, so these times may be wrong: {listed}. "
        "Check the clock. Setting it corrects the records since the last boot."
    )
    return [text] if listed else []
