"""XML from outside, parsed within limits."""

import io
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ...schemas.faults import InputError

DEEPEST = 50


def parse_xml(data: bytes | str, label: str) -> Element:
    depth, root = 0, Element("empty")
    try:
        stream = io.BytesIO(data) if isinstance(data, bytes) else io.StringIO(data)
        for event, root in iterparse(stream, ("start", "end")):  # noqa: B007 - the last element to end is the root
            depth += 1 if event == "start" else -1
            if depth > DEEPEST:
                raise InputError(f"{label}: its XML is nested more than {DEEPEST} deep")
    except DefusedXmlException:
        raise InputError(f"{label}: declares XML entities, which a table never needs; it was not read") from None
    except ParseError as error:
        raise InputError(f"{label}: is cut off or is not well-formed XML ({error})") from None
    return root
