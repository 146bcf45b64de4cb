"""Finding the messages in a file, whatever surrounds them.

Every network has an envelope of its own, so none is known here: a message is recognised by its own element, at any
depth. Expat does the parsing because it reports byte offsets, which forwarding a message as it came depends on.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from xml.parsers import expat

from adapters.iso20022.layouts import MESSAGE_TYPE, is_read, layout_of
from adapters.iso20022.message import MAX_DEPTH, Body, Malformed, Message, TreeBuilder
from adapters.iso20022.node import Node, text
from adapters.iso20022.source import Source
from adapters.iso20022.transcoding import MULTIBYTE, Transcoder

MAX_TAG_SIZE = 1_000_000
_ALLIANCE = "DataPDU"
_CHUNK = 16_384
_MESSAGE_STARTS = ("AppHdr", "Document")
_FIRST_CHILDREN = ("GrpHdr", "Assgnmt", "MsgHdr")
_NO_ELEMENT = expat.errors.codes[expat.errors.XML_ERROR_NO_ELEMENTS]
_LATE_DECLARATION = expat.errors.codes[expat.errors.XML_ERROR_MISPLACED_XML_PI]

Found = Message | Malformed


@dataclass
class _Wrapper:
    """An open element that is not inside a message."""

    name: str
    start: int
    namespaces: dict[str, str]
    prefix: str
    messages: int = 0
    is_message: bool = False
    first_child: str | None = None


@dataclass
class _Header:
    node: Node
    start: int
    depth: int


class _DocumentEnded(Exception):
    """Stops the parser, which would take the next document for a fault in this one."""


class Scanner:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._found: list[Found] = []
        self._latest: Message | None = None  # held back while the elements that close may still belong to it
        self._header: _Header | None = None
        self._header_of_latest: _Header | None = None
        self._builder: TreeBuilder | None = None
        self._parts: tuple[str | None, ...] = ()
        self._wrappers: list[_Wrapper] = []
        self._root: str | None = None
        self._encoding = "UTF-8"
        self._transcoder: Transcoder | None = None
        self._offset = 0
        self._after_fault = False
        self._parser = expat.ParserCreate()

    def scan(self) -> Iterator[Found]:
        offset: int | None = 0
        while offset is not None and (start := self._source.next_document(offset, self._after_fault)) is not None:
            offset = yield from self._document(start)
            self._release()
            yield from self._drain()
        self._drop_header()
        yield from self._drain()

    def _document(self, start: int) -> Generator[Found, None, int | None]:
        """Read one XML document, and return where to go on."""
        self._offset = position = start
        try:
            self._new_parser()
            while chunk := self._source.read(position, _CHUNK):
                self._parser.Parse(self._transcoder.feed(chunk) if self._transcoder else chunk)
                position += len(chunk)
                if position - self._position() > MAX_TAG_SIZE:
                    raise Malformed(f"a tag or comment is larger than {MAX_TAG_SIZE:,} bytes")
                if self._builder:
                    self._builder.check_size()
                yield from self._drain()
            self._parser.Parse(b"", True)
        except _DocumentEnded:
            return self._offset
        except Malformed as fault:
            return self._give_up(str(fault), self._position())
        except expat.ExpatError as error:
            if error.code == _LATE_DECLARATION and not self._wrappers:  # comments came before it
                return self._position()
            if error.code != _NO_ELEMENT or self._wrappers:  # otherwise only comments were left
                return self._give_up(self._explain(error), self._position())
        return None

    def _new_parser(self) -> None:
        self._parser, self._transcoder = expat.ParserCreate(), None
        try:
            self._encoding = self._source.encoding_at(self._offset, self._encoding if self._is_part() else "UTF-8")
        except ValueError as error:
            raise Malformed(str(error)) from None
        if self._encoding in MULTIBYTE:
            self._transcoder = Transcoder(self._encoding)
        self._parser = expat.ParserCreate("UTF-8" if self._transcoder else self._encoding)
        if set_deferral := getattr(self._parser, "SetReparseDeferralEnabled", None):
            set_deferral(False)  # expat 2.6 puts a long tag off, and then cannot say where it is
        self._parser.buffer_text = True
        self._parser.StartDoctypeDeclHandler = self._doctype
        self._parser.CommentHandler = self._comment
        self._build(None)

    def _is_part(self) -> bool:
        """Whether this document may be the rest of the one before, whose declaration then holds for it."""
        return self._after_fault or self._header is not None

    def _position(self) -> int:
        index = max(self._parser.CurrentByteIndex, 0)
        return self._offset + (self._transcoder.original(index) if self._transcoder else index)

    def _explain(self, error: expat.ExpatError) -> str:
        if error.code == _NO_ELEMENT:
            return "the file ends in the middle of it"
        where = f"at byte {self._position():,}, on line {error.lineno:,} of its document"
        if not self._source.is_valid_text(self._position(), self._encoding):
            return f"the text {where} is not {self._encoding}: name the file's encoding with --encoding"
        return f"the XML is not well-formed {where}: {expat.ErrorString(error.code)}"

    def _give_up(self, reason: str, position: int) -> int | None:
        position = max(position, self._offset + 2)  # always onwards, by a whole UTF-16 unit
        if not self._wrappers and self._source.has_prolog(self._offset):
            # What follows a refused prolog is the same document, which is not to be read without it.
            restart = self._source.next_separator(position)
        else:
            restart = self._source.next_restart(position, self._root)
        self._release()
        self._found.append(Malformed(reason if restart is None else f"{reason}; reading goes on at byte {restart:,}"))
        if isinstance(self._builder, Body):
            self._builder.close()
        self._wrappers.clear()
        self._builder = self._header = None
        self._after_fault = True
        return restart

    def _doctype(self, name: str, system_id: str | None, public_id: str | None, has_subset: bool) -> None:
        raise Malformed("it has a DOCTYPE, which ISO 20022 does not allow; no entity is expanded or fetched")

    def _comment(self, comment: str) -> None:
        if self._builder and comment.strip() == "end_of_message":
            raise Malformed("it is cut short by an end_of_message mark")

    def _build(self, builder: TreeBuilder | None) -> None:
        self._builder = builder
        self._parts = (builder.layout.transaction, builder.layout.group) if isinstance(builder, Body) else ()
        self._parser.StartElementHandler = self._start_inside if builder else self._start_outside
        self._parser.EndElementHandler = self._end_inside if builder else self._end_outside
        self._parser.CharacterDataHandler = builder.text.append if builder else None

    def _start_inside(self, tag: str, attributes: dict[str, str]) -> None:
        builder = self._builder
        assert builder
        name = tag.rpartition(":")[2]
        if name in self._parts and isinstance(builder, Body):
            builder.start_part(name)
        elif name in _MESSAGE_STARTS and not (builder.is_inside("Envlp") or builder.is_inside("Rltd")):
            raise Malformed("it is cut short by the next message")
        builder.start(name, attributes)

    def _end_inside(self, tag: str) -> None:
        builder = self._builder
        assert builder
        if builder.end():
            self._build(None)
            wrapper = self._wrappers[-1]
            if isinstance(builder, Body):
                self._add(builder)
            else:
                self._header = _Header(builder.root, wrapper.start, len(self._wrappers))
            self._end_outside(tag)

    def _start_outside(self, tag: str, attributes: dict[str, str]) -> None:
        prefix, _, name = tag.rpartition(":")
        if len(self._wrappers) >= MAX_DEPTH:
            raise Malformed(f"its elements are nested more than {MAX_DEPTH} levels deep")
        if not self._wrappers:
            self._root = name
        elif name in _FIRST_CHILDREN:
            self._wrappers[-1].is_message = True
        if self._wrappers and not self._wrappers[-1].first_child:
            self._wrappers[-1].first_child = name
        namespaces = {key[6:]: value for key, value in attributes.items() if key.startswith("xmlns")}
        start = self._position() if self._wrappers else self._offset
        self._wrappers.append(_Wrapper(name, start, namespaces, prefix, is_message=name == "Document"))
        if name == "AppHdr":
            self._drop_header()
            self._build(TreeBuilder())
        elif layout := layout_of(name):
            self._build(Body(layout))

    def _end_outside(self, tag: str) -> None:
        wrapper = self._wrappers[-1]
        is_root = len(self._wrappers) == 1
        if not wrapper.messages and (
            wrapper.is_message or wrapper.name == _ALLIANCE or (is_root and wrapper.name != "AppHdr")
        ):
            self._add(None)
        if wrapper.messages == 1 and self._latest:  # an element that holds only one message is part of it
            header = self._header_of_latest
            beside = header and header.depth == len(self._wrappers)
            self._latest.start = header.start if header and beside else wrapper.start
            self._latest.end = self._source.after_end_tag(self._position())
        self._wrappers.pop()
        if is_root:
            self._offset = self._source.after_end_tag(self._position())
            raise _DocumentEnded

    def _add(self, body: Body | None) -> None:
        self._release()
        for wrapper in self._wrappers:
            wrapper.messages += 1
        self._header_of_latest, self._header = self._header, None
        header = self._header_of_latest.node if self._header_of_latest else {}
        start = self._wrappers[-1].start
        self._latest = Message(self._type(header, body.layout.family if body else None), start, start, body, header)
        if body is None:
            self._latest.refusal = _refusal(self._wrappers[-1], self._latest.type)

    def _type(self, header: Node, family: str | None) -> str:
        """The element's own namespace is believed first, then the header, then any namespace that is declared."""
        own = self._wrappers[-1]
        scope = {prefix: uri for wrapper in self._wrappers for prefix, uri in wrapper.namespaces.items()}
        for claim in (own.name, scope.get(own.prefix), text(header, "MsgDefIdr"), *scope.values()):
            named = MESSAGE_TYPE.search(claim or "")
            if named and (named[1] == family if family else not named[1].startswith("head")):
                return named[0]
        return family or f"<{own.name[:60]}>"

    def _drop_header(self) -> None:
        if self._header:
            self._release()
            named = (text(self._header.node, "MsgDefIdr") or "a message")[:40]
            self._found.append(Malformed(f"a header announces {named}, but no message that can be read follows it"))
            self._header = None

    def _release(self) -> None:
        if self._latest:
            self._found.append(self._latest)
            self._latest = None

    def _drain(self) -> list[Found]:
        found, self._found = self._found, []
        return found


def _refusal(wrapper: _Wrapper, message_type: str) -> str:
    """Why an element that should hold a message gave none."""
    if wrapper.name == _ALLIANCE:
        return "its Alliance envelope holds no ISO 20022 message: import any MT messages from a file of their own"
    if wrapper.first_child is None:
        return "the document holds no message"
    if is_read(message_type):
        name = wrapper.first_child if wrapper.first_child not in _FIRST_CHILDREN else wrapper.name
        return f"the document holds no message: <{name[:60]}> is not the element of a {message_type}"
    return f"{message_type} is not a type of message that is read"
