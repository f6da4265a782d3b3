"""MQTT 3.1.1 packet boundaries, and the QoS 0 PUBLISH packet (sections 2.2 and 3.3).

paho would hold a packet of any size in memory, and its bookkeeping for each message costs more
than judging a proposal. So messages are framed here, and every other packet is paho's.
"""

from collections.abc import Iterator

# Room for the longest topic, and for enough of any payload to show that it is oversized.
MAX_PACKET_BYTES = 1 << 17
_PUBLISH = 0x30
_RETAIN = 0x01
_DUPLICATE = 0x08
_MORE = 0x80
_LONGEST_HEADER = 5


def publish_packet(topic: str, payload: bytes, retain: bool) -> bytes:
    """Return a message as it goes on the connection."""
    name = topic.encode()
    header, length = bytearray([_PUBLISH | retain]), 2 + len(name) + len(payload)
    while length >= _MORE:
        header.append(length % _MORE | _MORE)
        length //= _MORE
    header.append(length)
    return b"".join((header, len(name).to_bytes(2), name, payload))


def read_publish(header: bytes, body: bytes) -> tuple[str, bytes] | None:
    """Return the topic and payload, or None if this is some other kind of packet."""
    if header[0] & ~(_RETAIN | _DUPLICATE) != _PUBLISH:
        return None
    end = 2 + int.from_bytes(body[:2])
    return body[2:end].decode(errors="replace"), body[end:]


class Splitter:
    """Cuts a stream into packets. Of a body longer than `MAX_PACKET_BYTES`, the rest is skipped."""

    def __init__(self) -> None:
        self._rest = b""
        self._to_skip = 0

    def split(self, data: bytes) -> Iterator[tuple[bytes, bytes]]:
        """Yield each whole packet's header and body, or raise ValueError if this is not MQTT."""
        data, start = self._rest + data, self._to_skip
        while header := _read_header(data, start):
            body, length = header
            if (end := body + min(length, MAX_PACKET_BYTES)) > len(data):
                break
            yield data[start:body], data[body:end]
            start = body + length
        self._rest, self._to_skip = data[start:], max(start - len(data), 0)


def _read_header(data: bytes, start: int) -> tuple[int, int] | None:
    """Return where a packet's body starts and how long it is, once its header has arrived."""
    length = 0
    for index, byte in enumerate(data[start + 1 : start + _LONGEST_HEADER]):
        length |= (byte & ~_MORE) << 7 * index
        if byte < _MORE:
            return start + index + 2, length
    if len(data) >= start + _LONGEST_HEADER:
        raise ValueError("not an MQTT packet")
    return None
