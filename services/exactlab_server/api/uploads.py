"""Taking a file out of a request."""

from fastapi import Request
from starlette.datastructures import FormData, UploadFile

from exactlab.errors import InputError
from exactlab_server.text import LONGEST_LINE

UNNAMED = "Untitled data"


async def uploaded(request: Request) -> tuple[str, bytes]:
    """The name and content of the multipart field `file`, or else of the body itself."""
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return UNNAMED, await request.body()
    async with request.form(max_files=1, max_fields=20) as form:
        if others := sorted(set(form) - {"file"}):
            raise InputError(
                others[0][:100], "is not a part of this form; put options in the query"
            )
        if (found := await file_in(form)) is None:
            raise InputError("file", "is missing; send the file in a part with this name")
        return found


async def file_in(form: FormData) -> tuple[str, bytes] | None:
    file = form.get("file")
    if not isinstance(file, UploadFile) or not (file.filename or file.size):
        return None
    # Some browsers send the whole path.
    last_part = (file.filename or "").replace("\\", "/").rpartition("/")[2]
    name = "".join(filter(str.isprintable, last_part))[-LONGEST_LINE:].strip()
    return name or UNNAMED, await file.read()
