"""Reads a TOML file that a user wrote: a policy, a mapping or the inbox's options."""

import io
import re
import tomllib
from pathlib import Path
from typing import Any

from messages.errors import EsgError
from worker.feeds.formats.text import detect
from worker.feeds.rows import BadFile


def read_toml(path: Path) -> dict[str, Any]:
    """Read the file in any encoding that `detect` knows, with LF, CRLF or CR line ends."""
    try:
        raw = path.read_bytes()
        text = raw.decode(detect(str(path), io.BytesIO(raw)))
        return tomllib.loads(re.sub(r"\r\n?", "\n", text))
    except OSError as error:
        raise EsgError(f"cannot read {path}: {error.strerror}") from None
    except BadFile:
        raise BadFile(f"{path} is not valid UTF-8: save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise EsgError(f"{path} is not valid TOML: {error}") from None
