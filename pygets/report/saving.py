"""Files written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path

from pygets.core.errors import PygetsError


def write_files(contents: Mapping[str, bytes]) -> None:
    """Write every file under a temporary name first, so that a full disk spoils none of them."""
    drafts: dict[str, Path] = {}
    name = ""
    try:
        for name, content in contents.items():
            path = real_path(name)
            drafts[name] = path.with_name(f".pygets-{secrets.token_hex(8)}.tmp")
            with drafts[name].open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if path.exists():
                shutil.copymode(path, drafts[name])
        for name, draft in drafts.items():
            os.replace(draft, real_path(name))
    except OSError as error:
        raise PygetsError(f"Cannot write {name!r}: {error.strerror}.") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def real_path(name: str) -> Path:
    return Path(os.path.realpath(os.path.expanduser(name)))
