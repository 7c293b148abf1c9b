"""All of control that must outlive a restart, as one typed, versioned record in the survey's store."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pydantic import TypeAdapter, ValidationError

from agent.daemon.control import authority, outing
from agent.daemon.control.accounting import Books
from agent.daemon.control.authority import Authority
from agent.daemon.control.monitors.launch import Launch
from agent.daemon.control.outing import Outing, Reason
from agent.errors import InputError
from agent.survey.budget import Spent

KEY = "control"
_VERSION = 1


@dataclass
class Record:
    authority: Authority = field(default_factory=Authority)
    outing: Outing = field(default_factory=Outing)
    launch: Launch = field(default_factory=Launch)
    books: Books = field(default_factory=Books)
    since_s: float = 0.0
    """The track before this survey time was driven on an earlier budget."""

    def stored(self) -> dict[str, Any]:
        return {"version": _VERSION} | dict(_ADAPTER.dump_python(self, mode="json"))


_ADAPTER = TypeAdapter(Record)


def read_record(kept: Callable[..., Any]) -> Record:
    """`kept` reads the store."""
    if (stored := kept(KEY)) is None:
        return _from_loose_keys(kept)
    try:
        if stored["version"] == _VERSION:
            return _ADAPTER.validate_python(stored)
    except (ValidationError, KeyError, TypeError) as error:
        raise InputError("the survey's record of its outing is damaged: name a new folder in [survey]") from error
    raise InputError("this survey was last run by a newer Leadline: upgrade, or name a new folder in [survey]")


def _from_loose_keys(kept: Callable[..., Any]) -> Record:
    """The first release had no record, but a key for each fact."""
    progress, home = kept("progress", {}), kept("home")
    books = Books(Spent(**progress.get("spent", {})), progress.get("time_s"), aboard_m=progress.get("aboard_m", 0.0))
    record = Record(books=books, since_s=kept("since_s", 0.0))
    if why := kept("yielded"):
        record.authority = Authority(authority.State.PILOT, why)
    if kept("finished"):
        record.outing = Outing(outing.State.HOME, Reason.DONE)
    elif kept("begun"):
        recalled = Outing(outing.State.RETURNING, Reason.ORDERED)
        record.outing = recalled if kept("ordered_home") else Outing(outing.State.SURVEYING)
    if kept("begun") and home:
        books.mark = progress.get("mark")
        record.launch = Launch((home[0], home[1]), is_fixed=True, seen_at=books.mark, seen_s=books.time_s)
    return record
