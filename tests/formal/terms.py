"""Python values as Coq terms, and back.

Integers, booleans, lists and tuples are themselves. `None` is Coq's `None`. Anything else is a
`Term`: a constructor or function, with its arguments. Records are written by their constructor.
"""

import re
from collections import deque
from fractions import Fraction

import numpy as np
from attrs import frozen

_CONSTANTS = {"true": True, "false": False, "None": None}
_ENDS = {")", "]", ",", ";", ""}


@frozen(init=False, repr=False)
class Term:
    head: str
    arguments: tuple

    def __init__(self, head, *arguments):
        self.__attrs_init__(head, arguments)

    def __repr__(self):
        return write(self)


def option(value):
    return None if value is None else Term("Some", value)


def scale(value):
    """A `scale` of Model/Gate.v, in lowest terms."""
    return Term("Scale", *Fraction(value).as_integer_ratio())


def in_lowest_terms(request):
    """The counter's model does not reduce the scale of its noise."""
    if request.head != "Laplace":
        return request
    spread, value = request.arguments
    return Term("Laplace", scale(Fraction(*spread.arguments)), value)


def write(value):
    """Numbers carry no scope, so Coq reads each as the Z, positive or nat that is due."""
    match value:
        case np.ndarray() | np.generic():
            return write(value.tolist())
        case None:
            return "None"
        case bool():
            return str(value).lower()
        case int():
            return f"({value})" if value < 0 else str(value)
        case list():
            return f"[{'; '.join(map(write, value))}]"
        case tuple():
            return f"({', '.join(map(write, value))})"
        case Term():
            return f"({' '.join([value.head, *map(write, value.arguments)])})"
    raise TypeError(f"{value!r} has no Coq term")


def read(text):
    """What Coq prints for a value. As there, ((a, b), c) is (a, b, c)."""
    tokens = deque([*re.findall(r"-?\d+|[\w.']+|\S", re.sub(r"%\w+", "", text)), ""])
    value = _application(tokens)
    if tokens[0]:
        raise ValueError(f"unexpected {tokens[0]!r} in Coq's answer")
    return value


def _application(tokens):
    first, arguments = _atom(tokens), []
    while tokens[0] not in _ENDS:
        arguments.append(_atom(tokens))
    return Term(first.head, *arguments) if arguments else first


def _atom(tokens):
    token = tokens.popleft()
    if token == "[":
        return _items(tokens, ";", "]")
    if token == "(":
        items = _items(tokens, ",", ")")
        return items[0] if len(items) == 1 else tuple(items)
    if re.fullmatch(r"-?\d+", token):
        return int(token)
    if not token[:1].isalpha():
        raise ValueError(f"unexpected {token!r} in Coq's answer")
    return _CONSTANTS.get(token, Term(token.rpartition(".")[2]))


def _items(tokens, separator, closer):
    items = []
    while tokens[0] != closer:
        items.append(_application(tokens))
        if tokens[0] == separator:
            tokens.popleft()
    tokens.popleft()
    return items
