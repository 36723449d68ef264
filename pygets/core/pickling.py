"""Pickling for results that can hold a lambda, in a formula or an option."""

import pickle
from dataclasses import fields
from typing import Any


def reduce_with_functions(result: Any) -> tuple[Any, ...]:
    """`__reduce__` for a dataclass with fields that pickle alone would refuse."""
    import cloudpickle

    state = {field.name: getattr(result, field.name) for field in fields(result)}
    return _restore, (type(result), cloudpickle.dumps(state))


def _restore(kind: type, state: bytes) -> object:
    return kind(**pickle.loads(state))
