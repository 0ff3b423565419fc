"""The routes that every kind of result has."""

from typing import Annotated

from fastapi import APIRouter, Path
from fastapi.responses import FileResponse

from wq_trace.service import schemas
from wq_trace.service.context import Context


def add_result_routes(router: APIRouter, kind: str, plural: str, has_view: bool = True) -> None:
    path, in_path = f"/{plural}/{{{kind}_id}}", Path(alias=f"{kind}_id")

    @router.get(f"/networks/{{network_id}}/{plural}", name=f"list_{plural}")
    def listed(service: Context, network_id: str) -> list[schemas.Result]:
        return service.results(network_id, kind)

    @router.get(path, name=f"get_{kind}")
    def get(service: Context, item_id: Annotated[str, in_path]) -> schemas.Result:
        return service.result(service.store.get(item_id, kind))

    @router.patch(path, name=f"rename_{kind}")
    def rename(service: Context, item_id: Annotated[str, in_path], change: schemas.Change) -> schemas.Result:
        return service.rename(item_id, kind, change)

    @router.delete(path, name=f"delete_{kind}", status_code=204)
    def delete(service: Context, item_id: Annotated[str, in_path]) -> None:
        """Results that started from it are kept."""
        service.delete(item_id, kind)

    @router.get(f"{path}/files/{{name}}", name=f"{kind}_file", response_class=FileResponse)
    def file(service: Context, item_id: Annotated[str, in_path], name: str) -> FileResponse:
        return service.download(item_id, kind, name)

    if has_view:

        @router.get(f"{path}/view", name=f"{kind}_view", include_in_schema=False)
        def view(service: Context, item_id: Annotated[str, in_path]) -> FileResponse:
            return FileResponse(service.path(service.finished(item_id, kind), "view.json"))
