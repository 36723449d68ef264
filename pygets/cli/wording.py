"""The library's messages, with their remedies as they are typed on the command line."""

import re
import textwrap

from pygets.cli.flags import FILE_FLAGS, FLAGS, REPORT_FLAGS, spelt

_WIDTH = 88  # of the library's summaries
_LONGEST = 480  # characters in one message

_OPTIONS = "|".join([*FLAGS, *FILE_FLAGS, *REPORT_FLAGS, "time"])
_TEXT = r""" "[^"]*" | '[^']*' """
_VALUE = rf"(?: {_TEXT} | \[[^\]]*\] | \([^)]*\) | \{{[^}}]*\}} | [-\w.]*\w(?![\w(]) )"
_KEYWORD = re.compile(
    rf"(?<![^ ]) (?<!--errors[ ]) ({_OPTIONS}) = (?: ({_VALUE}) | (?![\w(]) )", re.VERBOSE
)
_BARE_NAME = re.compile(rf"(?<= )(?=\w+_)({_OPTIONS})(?=[.,]?(?: [^=]|$))")
_PANEL = re.compile(r"""isatpanel\([^)]*index=\(("[^"]*"), ("[^"]*")\)[^)]*\)""")
_PHRASES = {
    r"\bpredict\(([^)]*)\)": r"--predict N \1",
    r"\bevaluate\(\)": "--evaluate FILE",
    r"\bplot\(\)": "the figure of --plot",
    r"\bcall (?=(?:inference|long_run)\(\))": "add ",
    r"\b(inference|misspecification|counterfactual)\(\)": r"--\1",
    r"\blong_run\(\)": "--long-run",
    r"\blater_rows\b": "the file of later rows",
    r"\bas newdata\b": "in a file with --newdata",
    r"\bn_ahead\b(?!=)": "the number of periods",
    r"\b(Raise|Lower|raise|lower|smaller|larger) trim\b": r"\1 --trim",
    r"\bread the file with (?:read_data and )?": "",
    r"\bRead the file with ": "Pass ",
    r"\bmisspecification=True": "misspecification=0.01",
}


def typed(message: str) -> str:
    """The advice as it is typed here: dayfirst=False becomes --no-dayfirst."""
    text, _, python = " ".join(message.split()).partition(" In Python, ")
    if panel := _PANEL.search(python):
        unit, date = (_word(name) for name in panel.groups())
        text += f" Run pygets panel FILE FORMULA --index {unit} {date} --fesis."
    if "reset_index(drop=True)" in python:
        text += " If the labels are not dates, pass time=False."
    for phrase, replacement in _PHRASES.items():
        text = re.sub(phrase, replacement, text)
    return _BARE_NAME.sub(lambda name: spelt(name[0]), _KEYWORD.sub(_as_flag, text))


def typed_summary(summary: str) -> str:
    """A summary with its paragraphs reworded, and its tables as they are."""
    blocks = summary.split("\n\n")
    for position, block in enumerate(blocks):
        is_prose = block.endswith(".") and "  " not in block
        if is_prose and (text := typed(block)) != " ".join(block.split()):
            blocks[position] = textwrap.fill(
                text, _WIDTH, break_long_words=False, break_on_hyphens=False
            )
    return "\n\n".join(blocks)


def one_line(message: str, notes: list[str] | None = None) -> str:
    """A message of a few lines at most, with those notes that may hold its cause and that fit."""
    text = _shortened(typed(message))
    quoted = set(re.findall(r"'[^' ]+'", message))
    for note in sorted(notes or [], key=lambda note: not any(name in note for name in quoted)):
        longer = f"{text} Note: {_shortened(typed(note))}"
        text = longer if len(longer) <= _LONGEST else text
    return text


def _shortened(text: str) -> str:
    """The start names the cause, and the end the remedy."""
    half = _LONGEST // 2 - 3
    return text if len(text) <= _LONGEST else f"{text[:half]} ... {text[-half:]}"


def _as_flag(found: re.Match[str]) -> str:
    option, value = found[1], found[2] or ""
    if value in ("True", "False"):
        return spelt(option if value == "True" else f"no_{option}")
    items = re.findall(rf"{_TEXT} | [-\w.]+", value, re.VERBOSE)
    words = [_word(item) for item in items]
    flag = (FLAGS | FILE_FLAGS | REPORT_FLAGS).get(option)
    if value.startswith("{"):
        pairs = zip(words[::2], words[1::2], strict=False)
        words = [",".join(f"{key}={setting.lower()}" for key, setting in pairs) or "'{}'"]
    elif option == "time":
        return " ".join(f"--time {word}" for word in words) or "--time"
    elif words and not (flag and flag.several):
        words = [",".join(words)]
    return " ".join([spelt(option), *words])


def _word(literal: str) -> str:
    """A value from Python as one word of a shell."""
    text = literal[1:-1] if literal[0] in "\"'" else literal.replace("None", "none")
    if re.fullmatch(r"[\w.,:/+-]+", text):
        return text
    return f'"{text}"' if "'" in text else f"'{text}'"
