"""XML as programs write it, perhaps among other lines. Nothing that it refers to is ever fetched."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

_OPENING = re.compile(r"^[ \t]*(?=<(?:\?xml|!--|!DOCTYPE|[^\W\d]))", re.MULTILINE)
_ATTRIBUTE = re.compile(r"(?:^|(?<=/))@([\w.:-]+)$")
_QUOTED_OR_PREFIX = re.compile(r"""('[^']*'|"[^"]*")|[\w.-]+:(?=\w)""")
_CONDITION = r"""\[(?:[1-9][0-9]*|last\(\)(?:-[0-9]+)?|(?:@?[\w.-]+|\.)(?: *!?= *(?:'[^']*'|"[^"]*"))?)\]"""
_STEP = rf"(?:\*|\.\.?|[^\W\d][\w.-]*)(?:{_CONDITION})*"
_STEPS = re.compile(rf"/{{0,2}}{_STEP}(?://?{_STEP})*")
_DEEPEST_PATH = 8


class BadXml(ValueError):
    """The message says what is wrong, as a clause."""


@dataclass(frozen=True)
class XmlPath:
    """The part of XPath that ElementTree knows, which may end in an attribute. Namespaces are of no account."""

    steps: str
    attribute: str | None

    @classmethod
    def parse(cls, path: str) -> "XmlPath":
        path = _QUOTED_OR_PREFIX.sub(lambda part: part[1] or "", path.strip()).removesuffix("/text()")
        attribute = _ATTRIBUTE.search(path)
        steps = path[: attribute.start()] if attribute else path
        if attribute:
            steps = steps + "*" if steps.endswith("//") else steps.removesuffix("/") or "."
        try:
            Element("").findall(f"./{steps.removeprefix('/')}")
            is_sound = bool(
                _STEPS.fullmatch(steps)
            )  # ElementTree passes over much that it does not understand.
        except (SyntaxError, KeyError, TypeError):
            is_sound = False
        if not is_sound:
            raise BadXml(f"{path!r} is not a path that can be read")
        return cls(steps, attribute[1] if attribute else None)

    def texts(self, root: Element) -> list[str]:
        """What it leads to. A relative path may begin with the root's name, or leave that out."""
        document = Element("")
        document.append(root)
        if self.steps.startswith("/"):
            elements = document.findall(f".{self.steps}")
        else:
            elements = root.findall(self.steps) or document.findall(self.steps)
        if self.attribute is None:
            return [(element.text or "").strip() for element in elements]
        if lacking := sum(self.attribute not in element.attrib for element in elements):
            if lacking < len(elements) and "*" not in self.steps:
                raise BadXml(
                    f"{lacking:,} of the {len(elements):,} elements at {self.steps} have no {self.attribute}; "
                    f"to leave them out, write {self.steps}[@{self.attribute}]/@{self.attribute}"
                )
            elements = [element for element in elements if self.attribute in element.attrib]
        return [element.attrib[self.attribute] for element in elements]


def xml_root(text: str) -> Element:
    """The root of the one document that begins a line. A log may come before and after it."""
    if not (opening := _OPENING.search(text)):
        raise BadXml("it holds no XML")
    builder, depth, is_whole = TreeBuilder(), 0, False

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        plain = {_local(key): value for key, value in attributes.items() if not key.startswith("xmlns")}
        builder.start(_local(tag), plain)

    def end(tag: str) -> None:
        nonlocal depth, is_whole
        builder.end(_local(tag))
        depth -= 1
        is_whole = depth == 0

    def refuse_entity(name: str, *_: object) -> None:
        raise BadXml(f"it defines or uses the entity {name}, and entities are not read")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text[opening.end() :], True)
    except expat.ExpatError as error:
        line = error.lineno + text.count("\n", 0, opening.end())
        if not is_whole:
            raise BadXml(
                f"it is cut short or is not XML ({expat.ErrorString(error.code)} at line {line})"
            ) from None
        rest = text[opening.end() :].encode()[parser.ErrorByteIndex :].decode(errors="replace")
        if _OPENING.search(rest):
            raise BadXml(
                f"more XML follows the root element, after line {line - 1}; read it with a pattern"
            ) from None
    return builder.close()


def paths_under(element: Element, prefix: str = "") -> dict[str, None]:
    """The path of each attribute and text, once, in the order met."""
    paths = dict.fromkeys(f"{prefix}@{key}" for key in element.attrib)
    if (element.text or "").strip():
        paths[prefix.removesuffix("/") or "."] = None
    for child in element if prefix.count("/") < _DEEPEST_PATH else ():
        paths |= paths_under(child, f"{prefix}{child.tag}/")
    return paths


def _local(name: str) -> str:
    return name.rpartition(":")[2]
