"""An OpenSim file as XML: read safely, looked into with errors that name the element, written."""

import re
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Comment, Element, SubElement, TreeBuilder, tostring
from xml.parsers import expat

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError

MOST_OSIM_BYTES = 32 << 20
_MOST_DEPTH = 100
_LARGEST = 1e100
_OLDEST, _NEWEST = 20000, 49999  # version 2's files are laid out as version 3's
_COMMENT = re.compile(r"<!--(.*?)(-->|\Z)", re.DOTALL)
_BARE_AMPERSAND = re.compile(r"&(?!#?\w{1,32};)")


class Document:
    """A parsed .osim file.

    Attributes:
        model: its `Model` element.
        nested: whether each joint lies within its child body, as before version 4.
    """

    def __init__(self, text: str) -> None:
        self.root = _parse(text)
        model = self.root.find("Model")
        if self.root.tag != "OpenSimDocument" or model is None:
            inner = [child.tag for child in children(self.root)][:1]
            found = inner[0] if self.root.tag == "OpenSimDocument" and inner else self.root.tag
            raise InputError(f"this is no OpenSim model: it holds <{found}>, and no <Model>")
        version = self.root.get("Version", "")
        if not re.fullmatch(r"[0-9]{5}", version) or not _OLDEST <= int(version) <= _NEWEST:
            raise InputError(
                f"<OpenSimDocument> has Version {version!r}, and kinefit reads versions 3 and 4; "
                "open the model in OpenSim 4 and save it again"
            )
        self.model, self.nested = model, model.find("BodySet/objects/Body/Joint") is not None
        for element in self.walk():
            if element.get("file"):
                raise InputError(
                    f"<{element.tag}> is kept in another file, {element.get('file')!r}; open the "
                    "model in OpenSim and save it as one file"
                )

    def index(self) -> None:
        """Find each element's `parent`; again, once elements were added."""
        self.parent = {child: element for element in self.root.iter() for child in element}

    def walk(self, start: Element | None = None) -> Iterator[Element]:
        """The elements of the model, or below `start`, but for comments and default objects."""
        for child in children(self.model if start is None else start):
            if child.tag != "defaults":
                yield child
                yield from self.walk(child)

    def owners(self, element: Element) -> list[Element]:
        """The named elements around one, from the inside out."""
        found = []
        while element in self.parent:
            element = self.parent[element]
            found += [element] * ("name" in element.attrib)
        return found

    def text(self) -> str:
        """The file's content."""
        return xml_text(self.root)


def xml_text(root: Element) -> str:
    """A whole file."""
    return f'<?xml version="1.0" encoding="UTF-8" ?>\n{tostring(root, encoding="unicode")}\n'


def children(element: Element | None) -> list[Element]:
    """The elements within one, without the comments."""
    return [] if element is None else [child for child in element if child.tag is not Comment]


def title(element: Element) -> str:
    """How a message calls an element."""
    return f"{element.tag} {element.get('name')!r}" if element.get("name") else element.tag


def name_of(element: Element) -> str:
    """The name that an element must have."""
    if not (name := element.get("name", "").strip()):
        raise InputError(f"a <{element.tag}> has no name")
    return name


def words(element: Element, *keys: str) -> str:
    """The text of the first of these properties that is there; else nothing."""
    own = next((found for key in keys if (found := element.find(key)) is not None), None)
    return "" if own is None else " ".join([own.text or "", *(c.tail or "" for c in own)]).strip()


def switch(element: Element, key: str, default: bool = False) -> bool:
    """A property that is true or false."""
    word = words(element, key).lower()
    if word not in ("", "true", "false", "1", "0"):
        raise InputError(f"{title(element)}: <{key}> must be true or false, not {word[:40]!r}")
    return word in ("true", "1") if word else default


def numbers(
    element: Element, key: str, default: Iterable[float] | None = None, finite: bool = True
) -> Array:
    """A property's numbers: as many as `default` has, or else at least one."""
    usual = None if default is None else np.array(list(default), dtype=float)
    given = words(element, key)
    if not given and usual is not None:
        return usual
    try:
        found = np.array([float(word) for word in re.sub(r"[(),~\[\]]", " ", given).split()])
    except ValueError:
        found = np.empty(0)
    sound = (np.abs(found) < _LARGEST).all() if finite else not np.isnan(found).any()
    if not sound or not len(found) or (usual is not None and len(found) != len(usual)):
        count = "numbers" if usual is None else f"{len(usual)} finite number(s)"
        raise InputError(f"{title(element)}: <{key}> must be {count}, not {given[:60]!r}")
    return found


def put(element: Element, key: str, value: str | float | Iterable[float]) -> Element:
    """Set a property, adding it if need be."""
    own = element.find(key)
    own = SubElement(element, key) if own is None else own
    del own[:]
    values = () if isinstance(value, str) else np.ravel(np.array(value, dtype=float)).tolist()
    own.text = value if isinstance(value, str) else " ".join(f"{v + 0.0:.15g}" for v in values)
    return own


def _parse(text: str) -> Element:
    """OpenSim's own parser allows `--` in a comment, a bare `&`, and `::` in a tag."""
    text = _COMMENT.sub(lambda m: f"<!--{re.sub(r'-(?=-|$)', '- ', m[1])}{m[2]}", text.lstrip())
    builder, parser = TreeBuilder(insert_comments=True), expat.ParserCreate("utf-8")
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > _MOST_DEPTH:
            raise InputError(f"<{tag}> is nested deeper than the limit of {_MOST_DEPTH} levels")
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse(*_: object) -> None:
        raise InputError("XML entities are not allowed; take out the <!DOCTYPE> declaration")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.CommentHandler = builder.data, builder.comment
    parser.StartDoctypeDeclHandler = refuse
    try:
        parser.Parse(_BARE_AMPERSAND.sub("&amp;", text).encode(errors="replace"), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        cut = "; the file may be cut off" if re.match("no element|unclosed", cause) else ""
        raise InputError(f"line {error.lineno}: not valid XML: {cause}{cut}") from None
    return builder.close()
