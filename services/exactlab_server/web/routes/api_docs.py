"""The API's reference, drawn from its OpenAPI document."""

from typing import Any

from fastapi import Depends, Request, Response

from exactlab_server.web.pages import page, page_router
from exactlab_server.web.sessions import greet_if_known

router = page_router()


@router.get("/docs", dependencies=[Depends(greet_if_known)])
def docs_page(request: Request) -> Response:
    document = request.app.openapi()
    sections: dict[str, list[dict[str, Any]]] = {}
    for path, operations in document["paths"].items():
        for verb, operation in operations.items():
            route = {"verb": verb.upper(), "path": path, **operation}
            sections.setdefault(operation["tags"][0], []).append(route)
    return page(request, "docs.html", sections=sections, schemas=document["components"]["schemas"])
