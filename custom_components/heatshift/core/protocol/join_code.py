"""The one string that a household pastes to join an aggregator."""

import base64
import re
import ssl
import zlib
from typing import Annotated, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from ..errors import InputError
from .broker import Broker
from .topics import HOME_ID_PATTERN

_VERSION = 1
_MAX_BYTES = 32_768
_SHAPE = re.compile(r"heatshift(\d{1,6})\.([A-Za-z0-9_-]*)", re.IGNORECASE)
_WRAPPING = "\"'`<>\u2018\u2019\u201c\u201d."
_INVISIBLE = re.compile(r"[\s\u00ad\u200b-\u200d\u2060\ufeff]")
MAX_ALTERNATES = 16

_Host: TypeAlias = Annotated[str, Field(pattern=r"^[A-Za-z0-9._:-]{1,253}$")]
_Port: TypeAlias = Annotated[int, Field(ge=1, le=65535)]


class JoinCode(BaseModel):
    """A broker, a home's identity and secret there, and the power that it is enrolled for."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, hide_input_in_errors=True)

    host: _Host
    port: _Port
    tls: bool
    home: Annotated[str, Field(pattern=f"^{HOME_ID_PATTERN}$")]
    secret: Annotated[str, Field(max_length=256, repr=False)]
    ca_pem: Annotated[str | None, Field(repr=False)] = None
    max_kw: Annotated[float, Field(gt=0)] | None = None
    alternates: Annotated[tuple[tuple[_Host, _Port], ...], Field(max_length=MAX_ALTERNATES)] = ()

    @property
    def broker(self) -> Broker:
        """The broker, with this home's credentials."""
        credentials = self.home, self.secret, self.ca_pem
        return Broker(self.host, self.port, self.tls, *credentials, self.alternates)

    def encode(self) -> str:
        """Return the text to paste."""
        # zlib's checksum is what catches a code that was cut short or mistyped.
        packed = zlib.compress(self.model_dump_json(exclude_defaults=True).encode())
        return f"heatshift{_VERSION}.{base64.urlsafe_b64encode(packed).decode().rstrip('=')}"

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a code as pasted, whatever line breaks or quotes an email has added."""
        match = _SHAPE.match(_INVISIBLE.sub("", text[:_MAX_BYTES]).strip(_WRAPPING))
        if match is None:
            raise InputError(f"this is not a join code: one starts with 'heatshift{_VERSION}.'")
        if int(match[1]) > _VERSION:
            raise InputError("this join code needs a newer version of Heatshift")
        try:
            inflater = zlib.decompressobj()
            fields = inflater.decompress(base64.urlsafe_b64decode(match[2] + "=="), _MAX_BYTES)
            if not inflater.eof:
                raise ValueError("cut short")
            code = cls.model_validate_json(fields)
            if code.ca_pem is not None:
                ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=code.ca_pem)
        except (ValueError, TypeError, zlib.error, ssl.SSLError):
            raise InputError("this join code is damaged or incomplete: copy it again") from None
        return code
