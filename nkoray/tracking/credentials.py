"""Keep the credentials of a tracking URI out of all that is shown or stored."""

import re
from urllib.parse import quote, quote_plus, unquote

_SECRET_OPTION = re.compile(
    r"([?&;][\w.\-]*(?:pass|pwd|secret|token|key|sig|credential|odbc_connect)[\w.\-]*=)((?:(?![&;][\w.\-]+=).)*)",
    re.IGNORECASE | re.DOTALL,
)
# People paste passwords unescaped, so all up to the last @ is the user's. A path begins with a slash.
_USER = re.compile(r"://(?!/)(.*)@", re.DOTALL)
_MISTYPED_USER = re.compile(r"^(?!.*://)[^/].*:.*@", re.DOTALL)
_HIDDEN = "***"
_SHORTEST_PIECE = 4


def public_uri(uri: str) -> str:
    """`uri` without its user, its password and the values of options that may be secret."""
    uri = _SECRET_OPTION.sub(rf"\1{_HIDDEN}", uri)
    return _USER.sub("://", _MISTYPED_USER.sub(f"{_HIDDEN}@", uri))


def with_escaped_password(uri: str) -> str:
    """SQLAlchemy ends a password at its first @, and would look up the rest as the name of a host."""
    return re.sub(
        r"(?<=://)([^:/]*:)([^@]*@[^?]*)(?=@)", lambda m: m[1] + m[2].replace("@", "%40"), uri, count=1
    )


def without_credentials(text: str, uri: str) -> str:
    """A library's message, which may quote `uri`, or pieces of a password that it took for a host or a port."""
    text = text.replace(uri, public_uri(uri)) if uri else text
    secrets = [match[2] for match in _SECRET_OPTION.finditer(uri)]
    if user := _USER.search(_SECRET_OPTION.sub("", uri)):
        secrets.append(user[1].partition(":")[2] or user[1])
    forms = {form for each in secrets for form in (each, unquote(each), quote(each, ""), quote_plus(each))}
    pieces = {piece for form in forms for piece in re.split(r"[@/:?#&\s]", form)}
    for secret in sorted((forms | pieces) - {""}, key=len, reverse=True):
        # A short one is hidden only as a word, or it would make nonsense of the message and show itself.
        pattern = (
            re.escape(secret) if len(secret) >= _SHORTEST_PIECE else rf"(?<!\w){re.escape(secret)}(?!\w)"
        )
        text = re.sub(pattern, _HIDDEN, text)
    return re.sub(r"\S+://\S*[^\s'\".,)]", lambda found: public_uri(found[0]), text)
