"""The synthetic examples."""

from typing import Literal

from fastapi import APIRouter, UploadFile
from fastapi.responses import FileResponse

from wq_trace.examples import example_folder
from wq_trace.service import schemas
from wq_trace.service.context import Context
from wq_trace.service.routes.campaigns import add_campaign
from wq_trace.service.routes.networks import add_file
from wq_trace.service.routes.sites import add_site_table
from wq_trace.service.routes.studies import add_study

router = APIRouter(tags=["networks"])


@router.post("/networks/example", status_code=201)
def add_example_network(service: Context, name: Literal["district", "town"] = "district") -> schemas.Network:
    """Add the synthetic district, or the synthetic town with its sites, its study and its results so far."""
    with (example_folder() / f"{name}.inp").open("rb") as source:
        network = add_file(service, source, f"{name}.inp", f"Synthetic {name}", None)
    if name == "town":
        parts = {"town_sites.csv": add_site_table, "town.toml": add_study, "town_samples.csv": add_campaign}
        try:
            for file, add in parts.items():
                with (example_folder() / file).open("rb") as source:
                    add(service, network.id, UploadFile(source, filename=file))  # type: ignore[operator]
        except Exception:
            service.delete(network.id, "network")
            raise
    return network


@router.get("/example/samples", response_class=FileResponse)
def example_samples(month: Literal["2025-08", "2025-09"] | None = None) -> FileResponse:
    """The district's campaign, or one of the town's next months."""
    name = f"town_{month}.csv" if month else "district_samples.csv"
    return FileResponse(example_folder() / name, filename=name)
