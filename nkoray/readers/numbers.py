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


def whole_number(text: str, span: tuple[int, int], bounds: tuple[int, int]) -> str:
    """The text in `span`, widened within `bounds` to the whole of a number that it cuts.

    A pattern such as `[0-9.]+` takes only 1.25 from 1.25D+03, which would be wrong by a factor of 1,000.
    """
    start, end = span
    for token in _IN_TEXT.finditer(text, max(bounds[0], start - 64), min(bounds[1], end + 64)):
        if token.start() < end and token.end() > start:
            wider = text[min(start, token.start()) : max(end, token.end())]
            if parse_number(wider) is not None:
                return wider
    return text[start:end]
