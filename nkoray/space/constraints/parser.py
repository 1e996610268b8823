"""Parse a constraint's text, by precedence climbing. Nothing in it is ever run."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

from nkoray.errors import InputError, closest
from nkoray.space.constraints.expression import CALLS, FUNCTIONS, TAKE_SEVERAL, Node

MAX_CHARACTERS = 10_000
MAX_DEPTH = 50
_SHOWN = 50  # characters on either side of a mistake

_OR, _AND, _NOT, _COMPARE, _ADD, _MULTIPLY, _SIGN, _POWER = range(1, 9)
_PRECEDENCE = {
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARE),
    **dict.fromkeys(("+", "-"), _ADD),
    **dict.fromkeys(("*", "/", "//", "%"), _MULTIPLY),
    "**": _POWER,
}
_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!=", "=": "==", "^": "**", "−": "-", "–": "-", "×": "*", "·": "*"}
_SPELLINGS |= {"&&": "and", "||": "or"}
_OTHER_NAMES = {"median": "quantile", "percentile": "quantile", "p": "prob", "var": "sd", "variance": "sd"}
_CONSTANTS = {"pi": math.pi, "true": 1.0, "false": 0.0, "True": 1.0, "False": 0.0}
_KEYWORD = r"(?:and|or|not)(?!\w)"
_WORD = rf"(?!{_KEYWORD})[^\W\d]\w*(?:\.\w+)*"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<word>{_WORD}(?: {_WORD})*)"
    r"|`(?P<name>[^`]+)`"
    r"|(?P<quote>['\"])(?P<text>.*?)(?P=quote)"
    rf"|(?P<sign>{_KEYWORD}|\*\*|//|[<>=!]=|&&|\|\||[-+*/%^<>=(),≤≥≠−–×·])"
)


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


class Misplaced(InputError):
    """A mistake that begins with some `part` of an expression's text."""

    def __init__(self, message: str, part: str = "") -> None:
        super().__init__(message)
        self.part = part


@contextmanager
def marked(text: str) -> Iterator[None]:
    """Show where in the text a mistake in the block lies."""
    try:
        yield
    except Misplaced as error:
        text = unicodedata.normalize("NFC", text)
        whole = re.finditer(rf"(?<!\w){re.escape(error.part)}(?!\w)", text)
        place = max((each.start() for each in whole if error.part), default=max(text.rfind(error.part), 0))
        shown = re.sub(r"\s", " ", text[max(place - _SHOWN, 0) : place + _SHOWN])
        raise InputError(f"{error}\n    {shown}\n    {' ' * min(place, _SHOWN)}^") from None


def parse(text: str, names: Collection[str], *, statistics: bool = False) -> Node:
    """`names` are taken whole wherever they stand, whatever they hold. Any name may also be put in backticks."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"it is longer than the limit of {MAX_CHARACTERS:,} characters. Split it.")
    text = unicodedata.normalize("NFC", text)
    parser = _Parser(text, {unicodedata.normalize("NFC", name): name for name in names}, statistics)
    node = parser.expression(_OR, 0)
    parser.expect("")
    return node


def _tokens(text: str, names: dict[str, str]) -> Iterator[_Token]:
    position = 0
    while position < len(text):
        if text[position].isspace():
            position += 1
            continue
        match = _TOKEN.match(text, position)
        end = match.end() if match else position
        name = max((name for name in names if _stands_at(text, name, position)), key=len, default="")
        if name and position + len(name) >= end + bool(match and match.lastgroup in ("number", "sign")):
            end = position + len(name)
            yield _Token("name", names[name], position)
        elif match and (kind := match.lastgroup):
            spellings = {"sign": _SPELLINGS, "name": names}.get(kind, {})
            yield _Token(kind, spellings.get(match[kind], match[kind]), position)
        else:
            raise Misplaced(
                f"{text[position]!r} is not understood, in {text[position : position + 20]!r}. "
                "Put a name that holds such signs in backticks, and a choice in straight quotes.",
                text[position:],
            )
        position = end
    yield _Token("sign", "", position)


def _stands_at(text: str, name: str, position: int) -> bool:
    end = position + len(name)
    return text.startswith(name, position) and not re.fullmatch(r"\w\w", text[end - 1 : end + 1])


class _Parser:
    def __init__(self, text: str, names: dict[str, str], statistics: bool) -> None:
        self._text, self._functions = text, [*FUNCTIONS, *(CALLS if statistics else ())]
        self._tokens = list(_tokens(text, names))[::-1]

    def expression(self, lowest: int, depth: int) -> Node:
        """The longest expression from here whose operators bind at least as tightly as `lowest`."""
        _check_depth(depth)
        start = self._tokens[-1].start
        node = self._operand(depth)
        while True:
            node = node._replace(source=self._text[start : self._tokens[-1].start].strip())
            if (level := self._next_precedence()) < lowest:
                return node
            if level == _POWER:
                self._tokens.pop()
                node = _node("**", node, self.expression(_SIGN, depth + 1))
                continue
            operands, signs = [node], []
            while self._next_precedence() == level:
                signs.append(self._tokens.pop().text)
                operands.append(self.expression(level + 1, depth + 1))
            node = _joined(level, operands, signs)

    def expect(self, sign: str) -> None:
        if self._takes(sign):
            return
        token = self._tokens[-1]
        if not token.text:
            raise Misplaced("a parenthesis is not closed. Close it.")
        if token.text == ",":
            cure = "Write numbers with a decimal point and no commas, and list each constraint by itself."
        elif token.text == ")":
            cure = "Open that parenthesis, or remove it."
        else:
            cure = "Put an operator before it, as in 2 * x, and leave units out."
        raise Misplaced(f"{self._rest(token)} is not expected there. {cure}", self._text[token.start :])

    def _operand(self, depth: int) -> Node:
        if self._takes("("):
            node = self.expression(_OR, depth + 1)
            self.expect(")")
            return node
        if self._takes("-"):
            return _node("negative", self.expression(_SIGN, depth + 1))
        if self._takes("+"):
            return self.expression(_SIGN, depth + 1)
        if self._takes("not"):
            return _node("not", as_condition(self.expression(_NOT, depth + 1)))
        token = self._tokens.pop()
        if token.kind == "sign":
            where = f"before {self._rest(token)}" if token.text else "at the end"
            raise Misplaced(
                f"a number or a name is missing {where}. Compare with <=, >=, <, >, == or !=, "
                "and write 95% as 0.95.",
                self._text[token.start :],
            )
        if token.kind == "number":
            if math.isinf(number := float(token.text)):
                raise InputError(f"{token.text[:20]} is too large a number. Leave out a bound that is none.")
            return Node("number", value=number)
        if token.kind == "text":
            return Node("text", value=token.text)
        if (token.kind == "word" or token.text in self._functions) and self._takes("("):
            return self._call(token.text, self._text[token.start :], depth)
        if token.kind == "word" and token.text in _CONSTANTS:
            return Node("number", value=_CONSTANTS[token.text])
        return Node("name", value=token.text)

    def _call(self, function: str, rest: str, depth: int) -> Node:
        if function not in self._functions:
            meant = _OTHER_NAMES.get(function.lower(), function) if "prob" in self._functions else function
            raise Misplaced(f"there is no function {function!r}. {closest(meant, self._functions)}", rest)
        arguments = [self.expression(_OR, depth + 1)]
        while self._takes(","):
            arguments.append(self.expression(_OR, depth + 1))
        self.expect(")")
        if function in TAKE_SEVERAL:
            wanted, is_right = "two or more arguments", len(arguments) > 1
        else:
            count = CALLS.get(function, 1)
            wanted = "one argument" if count == 1 else f"two arguments, as in {function}(wait, 0.95)"
            is_right = len(arguments) == count
        if not is_right:
            raise Misplaced(f"{function} takes {wanted}, not {len(arguments)}.", rest)
        return _node(function, *arguments)

    def _next_precedence(self) -> int:
        token = self._tokens[-1]
        return _PRECEDENCE.get(token.text, 0) if token.kind == "sign" else 0

    def _takes(self, sign: str) -> bool:
        found = self._tokens[-1][:2] == ("sign", sign)
        if found:
            self._tokens.pop()
        return found

    def _rest(self, token: _Token) -> str:
        return repr(self._text[token.start : token.start + 20])


def as_condition(node: Node) -> Node:
    """A bare name, such as that of a switch, holds where it is not 0."""
    if node.kind == "name":
        return _node("!=", node, Node("number", value=0.0))._replace(source=f"{node.source} != 0")
    if not node.is_condition:
        raise Misplaced("it compares nothing. Write it as in 'a + b <= 10'.", node.source)
    return node


def _joined(level: int, operands: list[Node], signs: list[str]) -> Node:
    """Operands with signs of one precedence between them."""
    if level in (_OR, _AND):
        return _node(signs[0], *map(as_condition, operands))
    if level == _COMPARE:
        links = [
            _node(sign.replace(">", "<"), *(pair[::-1] if ">" in sign else pair))._replace(
                source=f"{pair[0].source} {sign} {pair[1].source}"
            )
            for sign, pair in zip(signs, pairwise(operands), strict=True)
        ]
        # A middle operand is in two links, so chains within chains would double the work at each level.
        if any(node.kind == "and" for operand in operands[1:-1] for node in operand.walk()):
            raise InputError("it has a chain of comparisons inside another. Split it.")
        return links[0] if len(links) == 1 else _node("and", *links)
    node, rest = operands[0], zip(signs, operands[1:], strict=True)
    if level == _ADD:
        return _node("+", node, *(term if sign == "+" else _node("negative", term) for sign, term in rest))
    for sign, factor in rest:
        node = _node(sign, node, factor)
    return node


def _node(kind: str, *parts: Node) -> Node:
    depth = 1 + max(part.depth for part in parts)
    _check_depth(depth)
    return Node(kind, parts, depth=depth)


def _check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"it is nested deeper than the limit of {MAX_DEPTH} levels. Simplify it.")
