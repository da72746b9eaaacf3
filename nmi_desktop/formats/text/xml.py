"""Streaming XML, with entities refused."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.files import MAX_STREAMED_BYTES, first_text, text_chunks
from nmi_desktop.traffic.errors import InputError

OnElement = Callable[[str, Mapping[str, str]], None]


def root_tag(path: Path) -> str:
    start = re.sub(r"<!--.*?(-->|\Z)", "", first_text(path), flags=re.DOTALL)
    root = re.search(r"<([A-Za-z][\w.-]*)", start)
    return root[1] if root else ""


def entities_refused(path: Path) -> InputError:
    return InputError(
        f"{path.name} declares XML entities, which are not expanded. Remove its DOCTYPE section."
    )


def stream_elements(path: Path, context: ImportContext, on_element: OnElement) -> None:
    """Call `on_element(tag, attributes)` for every opening tag.

    A KeyError or ValueError from it is reported as a missing or bad attribute, with the line.
    """
    from defusedxml import DefusedXmlException
    from defusedxml.expatreader import create_parser

    handler: Any = ContentHandler()
    handler.startElement = on_element
    parser = create_parser()
    parser.setContentHandler(handler)
    try:
        for number, text in enumerate(text_chunks(path, context, MAX_STREAMED_BYTES)):
            parser.feed(text if number else text.lstrip())
        parser.close()
    except DefusedXmlException:
        raise entities_refused(path) from None
    except SAXParseException as error:
        raise InputError(
            f"{path.name}, line {error.getLineNumber()}: the XML is broken or cut short "
            f"({error.getMessage()}). Let the program that writes it finish, or export it again."
        ) from None
    except InputError:
        raise
    except (KeyError, ValueError) as error:
        fault = f"the attribute {error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path.name}, line {parser.getLineNumber()}: {fault}. Correct it or export it again."
        ) from None
