"""The one place that decides what an answer to a write means, for InfluxDB 1.x, 2.x and 3."""

import re
from dataclasses import dataclass
from enum import Enum, auto


class Verdict(Enum):
    STORED = auto()
    BAD_LINES = auto()  # some lines can never be stored: find them
    UNCLEAR = auto()  # the lines or the request may be at fault; an empty write tells which
    NO_DATABASE = auto()
    KEEP = auto()  # nothing is wrong with the lines: try them again later


@dataclass(frozen=True)
class Answer:
    status: int
    message: str
    version: str = ""

    @property
    def verdict(self) -> Verdict:
        # A login page or a proxy also answers 200, but with a page.
        if self.status == 204 or (200 <= self.status < 300 and not self.message):
            return Verdict.STORED
        if self.status == 404 and "database not found" in self.message:
            return Verdict.NO_DATABASE
        if self.status == 413:
            return Verdict.BAD_LINES
        # 2.0 sent permanent errors as 500, so the text decides.
        if self.status in (400, 422, 500) and (self.too_old or re.search(_LINE_FAULTS, self.message)):
            return Verdict.BAD_LINES
        # 400 also stands for a missing org, a bad database name and http spoken to an https port.
        return Verdict.UNCLEAR if self.status in (400, 422) else Verdict.KEEP

    @property
    def accepts_writes(self) -> bool:
        """Of an empty write. Servers check the login and the database first; some then object to the empty body."""
        empty = self.status == 400 and re.search("requires points|write was empty|empty (write|body)", self.message)
        return self.verdict is Verdict.STORED or bool(empty)

    @property
    def too_old(self) -> bool:
        return bool(re.search("(beyond|outside( of the)?) retention (policy|period)", self.message))

    @property
    def dropped(self) -> int | None:
        """How many lines 1.x or 2.x says it left out. It has stored the others."""
        found = re.search(r"partial write: (?:points beyond|dropped \d+|field type).* dropped=(\d+)", self.message)
        return int(found[1]) if found else None

    @property
    def cause(self) -> str:
        return f"HTTP {self.status}: {self.message[:300]}" if self.message else f"HTTP {self.status}"

    @property
    def fix(self) -> str:
        if self.status == 401:
            return "Check the token, or the username and password"
        if self.status == 403:
            return "Give this user or token the right to write to the database or bucket"
        if "retention policy not found" in self.message:
            return "Create the retention policy, or correct retention_policy"
        if self.status == 404:
            return "Check url, and that the database, or the org and bucket, exist. InfluxDB 1.x needs database"
        if self.status == 429 or self.status >= 500:
            return "The server is busy or in trouble. If this lasts, see its log and its free disk space"
        if self.status < 400:
            return "This is not how InfluxDB answers. Check url, and whether a proxy or login page is in the way"
        return "Check url (http or https) and the database, or the org and bucket"


_LINE_FAULTS = "field type conflict|unable to parse|invalid column type|parsing failed for"
