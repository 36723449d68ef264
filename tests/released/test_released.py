"""A program written against any release keeps working. 0.1.0 is commit d4d560d."""

import json

import pytest

from tests.released import snapshot

RECORDS = [
    (path.stem, *record)
    for path in sorted(snapshot.HERE.glob("*.json"))
    for record in json.loads(path.read_text(encoding="utf-8"))
]
# Defaults that gave wrong results, and were corrected. docs/upgrading.md gives the reasons.
CORRECTED_DEFAULTS = {
    ("pygets.supwald", "n_boot", "0"): "None",
    ("pygets.supwald", "bootstrap", "'heteroskedastic'"): "None",
    ("pygets.vecm_breaks", "k_ar_diff", "1"): "None",
    **{
        (f"pygets.{owner}vecm_breaks", argument, default): "None"
        for owner in ("", "ArxResult.", "GetsResult.", "IsatResult.")
        for argument, default in (("rank", "1"), ("deterministic", "'ci'"))
    },
}
# By the last release that needs it: a call, and its way back in docs/upgrading.md.
WAYS_BACK = [("0.2.0", ".sexo_test()", '.sexo_test(marginal="lags")')]
RENAMED_DEFAULTS = {"'formulaic'": "'r'"}  # the same behaviour, and the old name still works


def with_way_back(key, release):
    for last, call, way_back in WAYS_BACK:
        key = key.replace(call, way_back) if release <= last else key
    return key


def recorded(part):
    """Later releases repeat most of the earlier ones' records, and each is checked once."""
    distinct = {json.dumps(record[2:]): record for record in RECORDS[::-1] if record[1] == part}
    cases = [
        pytest.param(with_way_back(key, at), value, id=f"{at} {key}")
        for at, _, key, value in distinct.values()
    ]
    return pytest.mark.parametrize(("key", "released"), cases)


def test_every_name_argument_and_default_stays():
    today, broken = snapshot.interface(), []
    for name, released in (record[2:] for record in RECORDS if record[1] == "interface"):
        if name not in today:
            broken.append(name)
            continue
        for argument, (place, default) in released.items():
            now = today[name].get(argument)
            corrected = CORRECTED_DEFAULTS.get((name, argument, default))
            corrected = corrected or RENAMED_DEFAULTS.get(default)
            kept = now and place in (None, now[0]) and default in (None, now[1])
            if not kept and now != [place, corrected]:
                broken.append((name, argument, default, now))
        required = [new for new, (_, default) in today[name].items() if default is None]
        broken += [(name, new) for new in required if new not in released]
    assert RECORDS
    assert broken == []


@recorded("flags")
def test_every_flag_stays(key, released):
    assert set(released) <= set(snapshot.flags(key))


def key_paths(value, path=()):
    """Each key with those above it, and each row of a table under the same path."""
    if isinstance(value, dict):
        inner = (key_paths(item, (*path, key)) for key, item in value.items())
        return {path}.union(*inner)
    if isinstance(value, list):
        return {path}.union(*(key_paths(item, path) for item in value))
    return {path}


@recorded("documents")
def test_the_json_keeps_its_keys(key, released):
    today = snapshot.document(json.loads(key))
    assert today["format_version"] == released["format_version"]
    assert today["options"] == released["options"]
    assert key_paths(released) - key_paths(today) == set()


@recorded("numbers")
def test_the_numbers_stay(key, released):
    today = snapshot.numbers(snapshot.evaluate(key))
    assert any(released.values())
    for attribute, values in released.items():
        kept = {label: today[attribute].get(label) for label in values}
        assert kept == pytest.approx(values, rel=1e-6, abs=1e-9), attribute
