"""Calibrations."""

from fastapi import APIRouter

from wq_trace.service import schemas
from wq_trace.service.context import Context
from wq_trace.service.naming import samples_of
from wq_trace.service.problems import Problem
from wq_trace.service.routes.campaigns import campaigns_of
from wq_trace.service.routes.results import add_result_routes
from wq_trace.service.routes.runs import stored_settings, study_of
from wq_trace.settings import resolve_settings
from wq_trace.settings.schema import RATES, REACTANTS

router = APIRouter(tags=["calibrations"])
add_result_routes(router, "calibration", "calibrations", has_view=False)
# The conditions of an earlier calibration belong to its own samples.
_LASTING = {*RATES, *REACTANTS, "calibration", "fitted_range", "rates_at_c"}


@router.post("/networks/{network_id}/calibrations", status_code=202)
def start_calibration(service: Context, network_id: str, calibration: schemas.NewCalibration) -> schemas.Result:
    network = service.store.get(network_id, "network")
    campaigns = campaigns_of(service, network_id, calibration.campaign_ids)
    origins, study = [], None
    if calibration.study_id and calibration.calibration_id:
        raise Problem("input_refused", "A calibration starts from a study or from a calibration, not from both.")
    if calibration.study_id:
        origins = [service.origin(network_id, calibration.study_id, "study")]
        study = study_of(service, origins[0])
    elif calibration.calibration_id:
        origins = [service.origin(network_id, calibration.calibration_id, "calibration")]
        earlier = study_of(service, origins[0]).model_dump(exclude_defaults=True, include=_LASTING)
        study = resolve_settings(resolve_settings(None, origins[0].request["settings"]), earlier)
    return service.submit(
        "calibration",
        calibration.name or service.named(network_id, f"Calibration on {samples_of(campaigns)}"),
        [network, *campaigns, *origins],
        "tasks:calibrate",
        calibration.model_dump(mode="json", exclude_unset=True),
        settings=stored_settings(calibration.settings, study),
        earlier=study.calibration.model_dump(mode="json") if study and study.calibration else None,
        samples=samples_of(campaigns),
        campaigns=[service.reference(campaign) for campaign in campaigns],
        method=calibration.model_dump(exclude={"name", "campaign_ids", "study_id", "calibration_id", "settings"}),
    )
