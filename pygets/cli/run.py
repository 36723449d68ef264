"""One run of the command: read, fit, write, and report any failure in one message."""

import contextlib
import functools
import io
import json
import os
import sys
import types
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import pygets
from pygets import PygetsError
from pygets.cli.commands import COMMANDS
from pygets.cli.flags import FILE_FLAGS
from pygets.cli.parser import OUTPUTS, parse
from pygets.cli.reports import Fields, check_reports, findings
from pygets.cli.wording import one_line, typed, typed_summary
from pygets.core.code_pages import encodable
from pygets.core.errors import Note, collected_notes
from pygets.report.export import csv_text, plain_value, real_path, write_files

FORMAT_VERSION = 1


def json_text(fields: Mapping[str, Any]) -> str:
    header = {"format_version": FORMAT_VERSION, "pygets_version": pygets.__version__}
    return json.dumps(plain_value({**header, **fields}), indent=2, allow_nan=False) + "\n"


STANDARD_OUTPUT = "-"
_PLOT_FORMATS = ("png", "pdf", "svg")


def plot_format(name: str) -> str:
    suffix = Path(name).suffix.lower().removeprefix(".")
    if suffix not in _PLOT_FORMATS:
        raise PygetsError(f"--plot needs a name that ends in .png, .pdf or .svg, not {name!r}.")
    return suffix


def check_destinations(names: Mapping[str, str], sources: Mapping[str, str]) -> None:
    """Refuse outputs, given by option, that cannot be written or would destroy something."""
    if "plot" in names:
        plot_format(names["plot"])
    if list(names.values()).count(STANDARD_OUTPUT) > 1:
        raise PygetsError("Only one output can be '-'. Give the others file names.")
    taken = {owner: real_path(name) for owner, name in sources.items()}
    for option, name in names.items():
        if name == STANDARD_OUTPUT:
            continue
        path = real_path(name)
        for owner, other in taken.items():
            if path == other or (path.exists() and other.exists() and path.samefile(other)):
                raise PygetsError(f"--{option} would overwrite {owner}. Choose another name.")
        if obstacle := _obstacle(path):
            raise PygetsError(f"--{option} cannot write {name!r}: {obstacle}.")
        taken[f"the file of --{option}"] = path


def _obstacle(path: Path) -> str:
    if not path.parent.is_dir():
        return "its folder does not exist"
    if path.exists() and not path.is_file():
        return "it is a folder or a device. Name a file, or '-' for standard output"
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        return "it or its folder is read-only"
    return ""


_FAILED, _ALARM, _INTERRUPTED, _PIPE_CLOSED = 2, 3, 130, 141
_MORE_DATA = ("newdata", "evaluate", "monitor", "attribute")  # options that name a further file


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `pygets` command on `argv`, or on the process's arguments.

    Parameters
    ----------
    argv : list of str, optional
        The words after ``pygets``.

    Returns
    -------
    int
        The exit status: 0 for a result, 2 for an error and 3 for an alarm of ``--monitor``.

    Examples
    --------
    >>> from pygets.cli import main
    >>> main(["--version"])
    pygets ...
    0
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for --help on any code page
    caught: list[Note] = []
    try:
        with collected_notes(announce=lambda note: _show_warnings([note], "")) as caught:
            printed, status = _run(parse(argv), caught)
        _show_warnings(caught, printed)
        print(encodable(printed, sys.stdout), end="", flush=True)
    except SystemExit as stop:  # after --help or --version
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output again as it exits, and would print a second error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except Exception as error:
        # A warning about the file often holds the cause, such as the line with a word in it.
        print(f"pygets: error: {one_line(_explained(error), _texts(caught))}", file=sys.stderr)
        return _FAILED
    return status


def _run(given: dict[str, Any], caught: list[Note]) -> tuple[str, int]:
    """Write the output files, and return the text for standard output and the exit status."""
    name, file, formula = given.pop("command"), given.pop("file"), given.pop("formula", None)
    command = COMMANDS[name]
    outputs = {option: given.pop(option) for option in OUTPUTS if option in given}
    reading = {option: given.pop(option) for option in ("time", *FILE_FLAGS) if option in given}
    key = given.pop("csv_table", None)
    if key and "csv" not in outputs:
        raise pygets.PygetsError("--csv-table chooses the table of --csv. Add --csv OUT.")
    more = {option: given[option] for option in _MORE_DATA if option in given}
    sources = {f"the file of --{option}": path for option, path in more.items()}
    check_destinations(outputs, {"the input file": file} | sources)
    check_reports(command.offered, given)
    data = _read(file, reading, given.get("index"))
    # Events share no layout with the data, and their dates repeat and come in any order.
    asked = given | {
        option: pygets.read_data(path, **({"time": False} if option == "attribute" else reading))
        for option, path in more.items()
    }
    result = _without_variables(functools.partial(command.fit, formula, data, given))
    further = _without_variables(functools.partial(list, findings(result, command.offered, asked)))

    summaries = [result.summary(), *(summary for summary, _ in further)]
    summary = typed_summary("\n\n".join(summaries))
    fields = command.fields(result) | {k: v for _, found in further for k, v in found.items()}
    call = {"command": name, "file": file, "formula": formula, "options": reading | given}
    contents = {}
    if picture := outputs.pop("plot", None):
        marks = (
            {"events": asked["attribute"], "date_level": given.get("date_level")}
            if "attribute" in asked
            else {}
        )
        contents[picture] = _picture(result, plot_format(picture), marks)
    printed = summary + "\n"
    for option, destination in outputs.items():
        if option == "json":
            text = json_text(
                call | {"result": fields, "warnings": _texts(caught), "summary": summary}
            )
        elif option == "latex":
            text = "\n".join(part.to_latex() for part in summaries)
        else:
            text = csv_text(_table(fields, key or command.table))
        if destination == STANDARD_OUTPUT:
            printed = text
            if isinstance(sys.stdout, io.TextIOWrapper):  # the same bytes as in a file
                sys.stdout.reconfigure(encoding="utf-8", newline="\n")
        else:
            contents[destination] = text.encode()
    write_files(contents)
    return printed, _ALARM if fields.get("monitor", {}).get("kind") else 0


def _read(file: str, reading: dict[str, Any], index: list[str] | None) -> pd.DataFrame:
    """The data. A panel's dates are the column that --index names, or else lie along the top."""
    if index and not {"time", "layout"} & set(reading):
        with contextlib.suppress(pygets.PygetsError):
            return pygets.read_data(file, time=index[1], **reading)
        with contextlib.suppress(pygets.PygetsError):
            return pygets.read_data(file, layout="long", **reading)
    return pygets.read_data(file, **reading)


def _table(fields: Fields, key: str) -> pd.DataFrame:
    tables = {name: value for name, value in fields.items() if isinstance(value, pd.DataFrame)}
    if key not in tables:
        raise pygets.PygetsError(f"--csv-table must be one of {', '.join(tables)}, not {key!r}.")
    return tables[key]


def _without_variables(call: Callable[[], Any]) -> Any:
    """Make the call from an empty frame: a formula looks up unknown names in its caller's."""
    code = (lambda call: call()).__code__.replace(co_varnames=("no formula can spell this.",))
    return types.FunctionType(code, {})(call)


def _picture(result: Any, kind: str, marks: dict[str, Any]) -> bytes:
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")  # there may be no screen
    figure, content = result.plot(**marks), io.BytesIO()
    figure.savefig(content, format=kind, dpi=200)
    plt.close(figure)
    return content.getvalue()


def _texts(caught: list[Note]) -> list[str]:
    return list(dict.fromkeys(" ".join(note.message.split()) for note in caught))


def _show_warnings(caught: list[Note], printed: str) -> None:
    """Print the warnings that the printed summary does not hold already."""
    unwrapped = " ".join(printed.split())
    for text in _texts(caught):
        if text not in unwrapped and typed(text) not in unwrapped:
            print(f"pygets: warning: {one_line(text)}", file=sys.stderr)


def _explained(error: Exception) -> str:
    text = " ".join(str(error).split())
    if isinstance(error, pygets.PygetsError | OSError):
        return text
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer rows, regressors or draws."
    return (
        f"Unexpected {type(error).__name__}: {text}. This is a fault in pygets; please report it "
        "with the command and the file."
    )
