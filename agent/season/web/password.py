"""The page's password, and the sessions that it opens. Deleting its file resets it, and ends them all."""

import hashlib
import hmac
import json
import secrets
import threading
import unicodedata
from pathlib import Path

from agent.errors import InputError
from agent.files.atomic import replacing

FILE_NAME = "password"
_SHORTEST, _LONGEST = 8, 200


class Password:
    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._setting = threading.Lock()

    @property
    def is_set(self) -> bool:
        return self._path.exists()

    def set(self, password: str, *, old: str | None = None) -> str:
        """Returns a session. Once there is a password, this needs the `old` one."""
        if not _SHORTEST <= len(password) <= _LONGEST:
            raise InputError(f"choose a password of {_SHORTEST} to {_LONGEST} characters")
        with self._setting:
            if self.is_set and self.open_session(old or "") is None:
                raise InputError("a password is set already" if old is None else "the present password is wrong")
            salt = secrets.token_hex(16)
            kept = {"salt": salt, "scrypt": _hashed(password, salt), "sessions": secrets.token_hex(32)}
            with replacing(self._path) as draft:
                draft.touch(0o600)
                draft.write_text(json.dumps(kept))
            return _new_session(kept)

    def open_session(self, password: str) -> str | None:
        kept = self._read()
        is_right = kept and hmac.compare_digest(_hashed(password, kept["salt"]), kept["scrypt"])
        return _new_session(kept) if kept and is_right else None

    def knows(self, session: str) -> bool:
        kept, (nonce, _, signature) = self._read(), session.partition(".")
        return kept is not None and hmac.compare_digest(_signed(kept, nonce).encode(), _bytes(signature))

    def ticket(self, run: str) -> str | None:
        """For downloads and tiles, whose addresses must carry it. It opens nothing else, and ends with the `run`."""
        kept = self._read()
        return _signed(kept, f"ticket.{run}")[:32] if kept else None

    def _read(self) -> dict[str, str] | None:
        """None too for a damaged file, which then lets nobody in."""
        try:
            kept = json.loads(self._path.read_bytes())
            return {key: bytes.fromhex(kept[key]).hex() for key in ("salt", "scrypt", "sessions")}
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None


def _bytes(text: str) -> bytes:
    return text.encode(errors="replace")


def _hashed(password: str, salt: str) -> str:
    # Phones and laptops may spell one accented letter in two ways.
    return hashlib.scrypt(_bytes(unicodedata.normalize("NFKC", password)), salt=salt.encode(), n=2**14, r=8, p=1).hex()


def _signed(kept: dict[str, str], text: str) -> str:
    return hmac.new(kept["sessions"].encode(), _bytes(text), "sha256").hexdigest()


def _new_session(kept: dict[str, str]) -> str:
    nonce = secrets.token_hex(12)
    return f"{nonce}.{_signed(kept, nonce)}"
