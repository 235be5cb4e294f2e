"""What OpenSim fills in as it opens a model: default properties, and missing names."""

from copy import deepcopy
from xml.etree.ElementTree import Element

from kinefit.formats.opensim.document import Document, children

_NAMED = ("Body", "Coordinate", "Marker", "PhysicalOffsetFrame")  # and every kind of joint


def complete(document: Document) -> None:
    """Write those into the document. Doing so again changes nothing."""
    defaults = {
        own.tag: own for holder in document.model.iter("defaults") for own in children(holder)
    }
    for element in [element for element in document.walk() if element.tag in defaults]:
        _inherit(element, defaults[element.tag])
    joints = [e for e in document.walk() if e.tag.endswith("Joint") and e.tag != "Joint"]
    _number_repeats(joints)
    _number_repeats([e for e in document.walk() if e.tag == "Marker"])
    for kind in _NAMED:
        _number_repeats([e for e in document.walk() if e.tag == kind and not _name(e)])


def _inherit(element: Element, default: Element) -> None:
    """Copy the plain properties that the element leaves out."""
    own = {child.tag for child in children(element)}
    for given in children(default):
        if given.tag not in own and not children(given) and (given.text or "").strip():
            element.append(deepcopy(given))


def _name(element: Element) -> str:
    return element.get("name", "").strip()


def _number_repeats(elements: list[Element]) -> None:
    """An element with no name is called after its kind; a repeated name gains _0, _1 and so on."""
    given, taken = {_name(element) for element in elements}, set()
    counts: dict[str, int] = {}
    for element in elements:
        name = stem = _name(element) or element.tag.lower()
        while name in taken or (name in given and name != _name(element)):
            counts[stem] = counts.get(stem, -1) + 1
            name = f"{stem}_{counts[stem]}"
        element.set("name", name)
        taken.add(name)
