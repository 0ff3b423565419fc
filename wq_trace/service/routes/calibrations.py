"""Calibrations."""

from fastapi import APIRouter
from fastapi.responses import FileResponse

from wq_trace.service import schemas
from wq_trace.service.context import Context
from wq_trace.service.problems import Problem
from wq_trace.service.routes.runs import stored_settings

router = APIRouter(tags=["calibrations"])


@router.post("/networks/{network_id}/calibrations", status_code=202)
def start_calibration(service: Context, network_id: str, calibration: schemas.NewCalibration) -> schemas.Result:
    network = service.store.get(network_id, "network")
    campaigns = [service.store.get(each, "campaign") for each in dict.fromkeys(calibration.campaign_ids)]
    if any(campaign.network_id != network_id for campaign in campaigns):
        raise Problem("input_refused", "A campaign belongs to another network.")
    return service.submit(
        "calibration",
        calibration.name or f"Calibration {len(service.results(network_id, 'calibration')) + 1}",
        [network, *campaigns],
        "tasks:calibrate",
        calibration.model_dump(mode="json", exclude_unset=True),
        settings=stored_settings(calibration.settings),
        campaigns=[service.reference(campaign) for campaign in campaigns],
        method=calibration.model_dump(exclude={"name", "campaign_ids", "settings"}),
    )


@router.get("/networks/{network_id}/calibrations")
def list_calibrations(service: Context, network_id: str) -> list[schemas.Result]:
    return service.results(network_id, "calibration")


@router.get("/calibrations/{calibration_id}")
def get_calibration(service: Context, calibration_id: str) -> schemas.Result:
    return service.result(service.store.get(calibration_id, "calibration"))


@router.delete("/calibrations/{calibration_id}", status_code=204)
def delete_calibration(service: Context, calibration_id: str) -> None:
    """Runs that started from it keep their results."""
    service.delete(calibration_id, "calibration")


@router.get("/calibrations/{calibration_id}/files/{name}", response_class=FileResponse)
def calibration_file(service: Context, calibration_id: str, name: str) -> FileResponse:
    return service.download(calibration_id, "calibration", name)
