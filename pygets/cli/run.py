"""One run of the command: read, fit, write, and report any failure in one message."""

import functools
import io
import os
import re
import sys
import types
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import pygets
from pygets.cli.commands import COMMANDS
from pygets.cli.destinations import STANDARD_OUTPUT, check_destinations, plot_format
from pygets.cli.exports import json_text
from pygets.cli.flags import FILE_FLAGS, FLAGS, spelt
from pygets.cli.parser import OUTPUTS, parse
from pygets.report.plain import csv_text
from pygets.report.saving import write_files

_FAILED, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141
_KEYWORD = re.compile(rf"(?<![^ ])({'|'.join([*FLAGS, *FILE_FLAGS, 'time'])})=(True\b|False\b)?")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `pygets` command on `argv`, or on the process's arguments. Returns the exit status.

    Examples
    --------
    >>> from pygets.cli import main
    >>> main(["--version"])
    pygets ...
    0
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal has Greek letters
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", pygets.PygetsWarning)
            printed = _run(parse(argv), caught)
        _show_warnings(caught, printed)
        print(printed, end="", flush=True)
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
        message = " ".join([_explained(error), *(f"Note: {text}" for text in _texts(caught))])
        print(f"pygets: error: {_with_flags(message)}", file=sys.stderr)
        return _FAILED
    return 0


def _run(given: dict[str, Any], caught: list[warnings.WarningMessage]) -> str:
    """Write the output files, and return the text for standard output."""
    name, file, formula = given.pop("command"), given.pop("file"), given.pop("formula", None)
    command = COMMANDS[name]
    outputs = {option: given.pop(option) for option in OUTPUTS if option in given}
    reading = {option: given.pop(option) for option in ("time", *FILE_FLAGS) if option in given}
    check_destinations(outputs, file)
    data = pygets.read_data(file, **reading)
    result = _without_variables(functools.partial(command.fit, formula, data, given))

    summary = str(result.summary())
    fields = command.fields(result)
    call = {"command": name, "file": file, "formula": formula, "options": reading | given}
    contents = {}
    if picture := outputs.pop("plot", None):
        contents[picture] = _picture(result, plot_format(picture))
    printed = summary + "\n"
    for option, destination in outputs.items():
        if option == "json":
            text = json_text(
                call | {"result": fields, "warnings": _texts(caught), "summary": summary}
            )
        else:
            text = result.to_latex() if option == "latex" else csv_text(fields[command.table])
        if destination == STANDARD_OUTPUT:
            printed = text
        else:
            contents[destination] = text.encode()
    write_files(contents)
    return printed


def _without_variables(call: Callable[[], Any]) -> Any:
    """Make the call from an empty frame: a formula looks up unknown names in its caller's."""
    code = (lambda call: call()).__code__.replace(co_varnames=("no formula can spell this.",))
    return types.FunctionType(code, {})(call)


def _picture(result: Any, kind: str) -> bytes:
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")  # there may be no screen
    figure, content = result.plot(), io.BytesIO()
    figure.savefig(content, format=kind, dpi=200)
    plt.close(figure)
    return content.getvalue()


def _texts(caught: list[warnings.WarningMessage]) -> list[str]:
    return list(dict.fromkeys(" ".join(str(warning.message).split()) for warning in caught))


def _show_warnings(caught: list[warnings.WarningMessage], printed: str) -> None:
    """Print the warnings that the printed summary does not hold already."""
    unwrapped = " ".join(printed.split())
    for text in _texts(caught):
        if text not in unwrapped:
            print(f"pygets: warning: {_with_flags(text)}", file=sys.stderr)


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


def _with_flags(message: str) -> str:
    """The library's advice as it is typed here: dayfirst=False becomes --no-dayfirst."""

    def as_flag(found: re.Match[str]) -> str:
        option, truth = found.groups()
        return spelt(f"no_{option}" if truth == "False" else option) + ("" if truth else " ")

    return _KEYWORD.sub(as_flag, message)
