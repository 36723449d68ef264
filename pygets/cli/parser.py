"""The grammar of the command line."""

import argparse
import difflib
from collections.abc import Sequence
from typing import Any, NoReturn

import pygets
from pygets.cli.commands import COMMANDS, Command
from pygets.cli.flags import FILE_FLAGS, FLAGS, REPORT_FLAGS, Flag, spelt

OUTPUTS = {
    "plot": "save the figure as .png, .pdf or .svg",
    "latex": "save the summary as LaTeX",
    "csv": "save the main table as CSV",
    "json": "save the results as JSON",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # Abbreviations would stop working whenever a later release adds an option.
        settings |= {"allow_abbrev": False, "formatter_class": argparse.RawDescriptionHelpFormatter}
        super().__init__(**settings)

    def error(self, message: str) -> NoReturn:
        raise pygets.PygetsError(f"{message}. See '{self.prog} --help'.")


def parse(words: Sequence[str] | None) -> dict[str, Any]:
    """The arguments that were given, by the library's names. Defaults are left out."""
    parser = _Parser(
        prog="pygets",
        description="Model selection, indicator saturation and break tests on a data file.",
        epilog=f"example:\n  {COMMANDS['isat'].example}",
    )
    parser.add_argument("--version", action="version", version=f"pygets {pygets.__version__}")
    subcommands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in COMMANDS.items():
        subparser = subcommands.add_parser(
            name,
            help=command.purpose,
            usage=f"pygets {name} FILE {'FORMULA ' * command.takes_formula}[options]",
            prog=f"pygets {name}",
            description=f"{command.purpose[0].upper()}{command.purpose[1:]}.",
            epilog=f"example:\n  {command.example}",
            argument_default=argparse.SUPPRESS,
        )
        _add_arguments(subparser, command)
    given, unknown = parser.parse_known_args(words)
    if unknown:
        subcommands.choices[given.command].error(_unexpected(unknown, COMMANDS[given.command]))
    return vars(given)


def _add_arguments(parser: argparse.ArgumentParser, command: Command) -> None:
    parser.add_argument("file", metavar="FILE", help="a text, Excel, Stata or R file")
    if command.takes_formula:
        parser.add_argument("formula", metavar="FORMULA", help="in quotes, such as 'y ~ x + L(x)'")
    for option, default in command.defaults().items():
        _add_flag(parser, option, command.own_flags.get(option, FLAGS[option]), default)
    reports = parser.add_argument_group("after the fit")
    for option in dict.fromkeys(command.report_options()):
        _add_flag(reports, option, REPORT_FLAGS[option], None)
    outputs = parser.add_argument_group(
        "outputs (- sends one of the last three to standard output)"
    )
    for option, text in OUTPUTS.items():
        outputs.add_argument(spelt(option), metavar="OUT", help=text)
    outputs.add_argument("--csv-table", metavar="KEY", help="another table of the JSON for --csv")
    reading = parser.add_argument_group("reading the file (found from the file where possible)")
    time = reading.add_mutually_exclusive_group()
    time.add_argument(
        "--time", metavar="COL", action="append", help="the dates; repeat it for year and month"
    )
    time.add_argument("--no-time", dest="time", action="store_false", help="count the rows")
    for option, flag in FILE_FLAGS.items():
        _add_flag(reading, option, flag, None)
    reading.add_argument(
        "--no-header-row",
        dest="header_row",
        action="store_false",
        help="call the columns V1, V2...",
    )


def _add_flag(group: Any, option: str, flag: Flag, default: Any) -> None:
    settings: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
    shown = "" if default is None else "on" if default else "off"
    if flag.metavar:
        settings = {"metavar": flag.metavar, "type": flag.convert}
        settings |= {"nargs": "+", "action": "extend"} if flag.several else {}
        settings |= flag.settings
        parts = default if isinstance(default, tuple) else [default]
        shown = " ".join(str(part) for part in parts if part is not None and part is not False)
    text = f"{flag.help} (default: {shown})" if shown else flag.help
    group.add_argument(spelt(option), help=text, **settings)


def _unexpected(words: list[str], command: Command) -> str:
    flags = [word.partition("=")[0] for word in words if word.startswith("--")]
    if not flags:
        return f"{words[0]!r} was not expected. Put quotes round a value that holds spaces"
    owners = [
        name
        for name, other in COMMANDS.items()
        if flags[0] in map(spelt, [*other.defaults(), *other.report_options()])
    ]
    if owners:
        return f"{flags[0]} is not an option of this command, but of {', '.join(owners)}"
    known = map(
        spelt, [*command.defaults(), *command.report_options(), *OUTPUTS, "time", *FILE_FLAGS]
    )
    nearest = difflib.get_close_matches(flags[0], list(known), n=1, cutoff=0.75)
    return f"There is no option {flags[0]}" + "".join(f"; the nearest is {n}" for n in nearest)
