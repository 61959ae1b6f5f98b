"""Reads a posted form, and checks its sender, its size and its origin."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from hashlib import sha256
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from starlette.datastructures import UploadFile

from worker.feeds.limits import MB
from worker.web.context import site_of
from worker.web.sessions import require_own_page

# The bytes allowed for a form's fields, apart from its file.
_FIELD_BYTES = 100_000


@dataclass(frozen=True)
class Form:
    """A form that came from one of the console's own pages."""

    user: str
    address: str
    fields: dict[str, str]
    file: UploadFile | None
    # A hash of the user, the URL and the content. It is equal only for repeats of one form.
    key: str

    def text(self, name: str) -> str:
        return self.fields.get(name, "").strip()


def writer(request: Request) -> str:
    return site_of(request).sessions.require_writer(request)


Writer = Annotated[str, Depends(writer)]


@asynccontextmanager
async def _read(request: Request, user: str, file_bytes: int = 0) -> AsyncIterator[Form]:
    too_large = HTTPException(
        413,
        f"the file is over the limit of {file_bytes / MB:g} MB: send it with `esg publish`"
        if file_bytes
        else "the form is too large",
    )
    length = request.headers.get("content-length", "")
    # The server reads no more than the stated length, unless the body comes in chunks.
    if not length.isdecimal() or "transfer-encoding" in request.headers:
        raise HTTPException(411, "a form must state its Content-Length")
    if int(length) > file_bytes + _FIELD_BYTES:
        raise too_large
    async with request.form(max_files=1, max_fields=50) as form:
        fields = {name: value for name, value in form.items() if isinstance(value, str)}
        require_own_page(request, fields.get("token", ""))
        file = given if isinstance(given := form.get("file"), UploadFile) else None
        if file and (file.size or 0) > file_bytes:
            raise too_large
        digest = sha256(ascii((user, str(request.url), fields, file and file.filename)).encode())
        while file and (block := await file.read(MB)):
            digest.update(block)
        if file:
            await file.seek(0)
        address = request.client.host if request.client else ""
        yield Form(user, address, fields, file, digest.hexdigest()[:32])


async def _from_anyone(request: Request) -> AsyncIterator[Form]:
    site_of(request).sessions.require_users()
    async with _read(request, "") as form:
        yield form


async def _from_writer(request: Request, user: Writer) -> AsyncIterator[Form]:
    async with _read(request, user) as form:
        yield form


async def _with_file(request: Request, user: Writer) -> AsyncIterator[Form]:
    async with _read(request, user, site_of(request).drafts.most_bytes) as form:
        yield form


AnyonesForm = Annotated[Form, Depends(_from_anyone)]
WritersForm = Annotated[Form, Depends(_from_writer)]
FileForm = Annotated[Form, Depends(_with_file)]
