"""Output files: checked before the work starts, and written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path

from pygets import PygetsError

STANDARD_OUTPUT = "-"
_PLOT_FORMATS = ("png", "pdf", "svg")


def plot_format(name: str) -> str:
    suffix = Path(name).suffix.lower().removeprefix(".")
    if suffix not in _PLOT_FORMATS:
        raise PygetsError(f"--plot needs a name that ends in .png, .pdf or .svg, not {name!r}.")
    return suffix


def check_destinations(names: Mapping[str, str], source: str) -> None:
    """Refuse outputs, given by option, that cannot be written or would destroy something."""
    if "plot" in names:
        plot_format(names["plot"])
    if list(names.values()).count(STANDARD_OUTPUT) > 1:
        raise PygetsError("Only one output can be '-'. Give the others file names.")
    taken = {"the input file": _real(source)}
    for option, name in names.items():
        if name == STANDARD_OUTPUT:
            continue
        path = _real(name)
        for owner, other in taken.items():
            if path == other or (path.exists() and other.exists() and path.samefile(other)):
                raise PygetsError(f"--{option} would overwrite {owner}. Choose another name.")
        if obstacle := _obstacle(path):
            raise PygetsError(f"--{option} cannot write {name!r}: {obstacle}.")
        taken[f"the file of --{option}"] = path


def write_files(contents: Mapping[str, bytes]) -> None:
    """Write every file under a temporary name first, so that a full disk spoils none of them."""
    drafts: dict[str, Path] = {}
    name = ""
    try:
        for name, content in contents.items():
            path = _real(name)
            drafts[name] = path.with_name(f".pygets-{secrets.token_hex(8)}.tmp")
            with drafts[name].open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if path.exists():
                shutil.copymode(path, drafts[name])
        for name, draft in drafts.items():
            os.replace(draft, _real(name))
    except OSError as error:
        raise PygetsError(f"Cannot write {name!r}: {error.strerror}.") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _real(name: str) -> Path:
    return Path(os.path.realpath(os.path.expanduser(name)))


def _obstacle(path: Path) -> str:
    if not path.parent.is_dir():
        return "its folder does not exist"
    if path.exists() and not path.is_file():
        return "it is a folder or a device. Name a file, or '-' for standard output"
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        return "it or its folder is read-only"
    return ""
