"""Numbers as programs print them, Fortran's among them."""

import re

_MANTISSA = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
_NUMBER = re.compile(rf"([-+]?{_MANTISSA})(?:[eEdDqQ]([-+ ]?[0-9]+)|([-+][0-9]+))?")
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity)", re.IGNORECASE)

# In running text, a sign belongs to a number unless it joins words or is part of "+/-", and an exponent
# that has lost its letter (Fortran prints 1e-100 as 0.1000-099) has two or three digits.
_IN_TEXT = re.compile(
    rf"(?:(?<![\w/+-])[-+])?{_MANTISSA}"
    r"(?:[eEdDqQ][-+]?[0-9]+|(?<=\.)[-+][0-9]{2,3}(?![0-9.])|[-+][0-9]{3}(?![0-9.])|[-+]0[0-9](?![0-9.]))?"
)

# An exponent that stands apart: (3.21+/-0.04)e-05, 3.21(4)e-05 or 3.21 x 10^-5.
_POWER = r"\s*[x×*·]\s*10(?:(?:\^|\*\*)[({]?(?P<power>[-+]?[0-9]+)|(?P<raised>[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))"
_BRACKET = rf"(?:(?:\s*(?:\+/?-|±)\s*{_MANTISSA})?\s*\)|\({_MANTISSA}\))"
_DISTANT_EXPONENT = re.compile(rf"{_BRACKET} ?[eEdD](?P<letter>[-+]?[0-9]+)(?!\w)|{_BRACKET}?{_POWER}")
_LOWERED = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")

_GROUP_MARKS = "'’_\xa0\u2009\u202f"
_RUN = re.compile(rf"[0-9]+(?:[.,:{_GROUP_MARKS}][0-9]+)+")
_WRITTEN = {
    mark: re.compile(
        rf"(?:[1-9][0-9]{{0,2}}(?:[{others}][0-9]{{2,3}})*[{others}][0-9]{{3}}|[0-9]+)(?:[{mark}][0-9]+)?"
    )
    for mark, others in ((".", "," + _GROUP_MARKS), (",", "." + _GROUP_MARKS))
}
_CLOCK = re.compile(r"[0-9]+(?::[0-5][0-9])+(?:\.[0-9]+)?")
_REACH = 64

Span = tuple[int, int]


class CutNumber(ValueError):
    """A pattern took part of what may be one number. The message is the whole of that."""


def parse_number(text: str) -> float | None:
    """The number that the whole of `text` spells, punctuation around it aside; None if it spells none."""
    text = text.strip().lstrip("([=:\"'").rstrip(",;:)]\"'").replace("−", "-")
    if _NOT_FINITE.fullmatch(text):
        return float(text)
    match = _NUMBER.fullmatch(text) or _NUMBER.fullmatch(text.removesuffix("."))
    if match is None:
        return None
    mantissa, exponent, bare_exponent = match.groups()
    if bare_exponent and "." not in mantissa:  # 10-20 is a range or a date
        return None
    return float(f"{mantissa}e{(exponent or bare_exponent or '0').strip()}")


def with_decimal_point(text: str, mark: str | None) -> str:
    """`text`, its numbers without grouped thousands and with a point for the decimal `mark`, if one is given."""

    def plain(run: re.Match[str]) -> str:
        if not (mark and _WRITTEN[mark].fullmatch(run[0])):
            return run[0]
        return re.sub(rf"[^0-9{mark}]", "", run[0]).replace(mark, ".")

    return _RUN.sub(plain, text)


def whole_number(text: str, span: Span, bounds: Span, matched: Span, mark: str | None) -> tuple[str, str]:
    """The text in `span`, widened within `bounds` to the whole of a number that it cuts; and what follows.

    A pattern such as `[0-9.]+` takes only 1.25 from 1.25D+03, which would be wrong by a factor of 1,000. It also
    takes 12 from 12,345.67, which may be one number or two. Unless the decimal `mark` is known, or the pattern has
    `matched` the comma and so expects it, that raises CutNumber.
    """
    first = max(span[0] - _REACH, 0)
    text = text[first : span[1] + _REACH].replace("−", "-")
    (start, end), (low, high), (opening, closing) = (
        (a - first, b - first) for a, b in (span, bounds, matched)
    )
    for run in _RUN.finditer(text):
        is_cut = run.start() < start == opening < run.end() or run.start() < end == closing < run.end()
        if is_cut and mark and _WRITTEN[mark].fullmatch(run[0]):
            start, end = max(min(start, run.start()), low), min(max(end, run.end()), high)
        elif is_cut and parse_number(run[0]) is None:
            forms = [_CLOCK] if mark else [_CLOCK, *_WRITTEN.values()]
            if any(form.fullmatch(run[0]) for form in forms):
                raise CutNumber(run[0])
    inside = with_decimal_point(text[start:end], mark)
    shift = start + len(inside) - end
    number, after = _widened(text[:start] + inside + text[end:], (start, end + shift), (low, high + shift))
    distant = _DISTANT_EXPONENT.match(after := with_decimal_point(after, mark))
    if distant and re.fullmatch(rf"\(?[-+]?{_MANTISSA}", number):
        power = distant["letter"] or distant["power"] or distant["raised"]
        return f"{number}e{power.translate(_LOWERED)}", after[distant.end() :]
    return number, after


def _widened(text: str, span: Span, bounds: Span) -> tuple[str, str]:
    """The text in `span` with the sign, digits and exponent that adjoin it; and the text after that."""
    start, end = span
    for token in _IN_TEXT.finditer(text, max(bounds[0], 0), bounds[1]):
        if token.start() < end and token.end() > start:
            wider = text[min(start, token.start()) : max(end, token.end())]
            if parse_number(wider) is not None:
                return wider, text[max(end, token.end()) :]
    return text[start:end], text[end:]
