"""What the API takes and gives."""

import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, model_validator

from wq_trace.settings import Settings
from wq_trace.settings.schema import CampaignSettings, Strict

Name = Annotated[str, Field(min_length=1, max_length=200)]
Status = Literal["queued", "running", "done", "failed", "cancelled"]
Rounds = Literal["auto", "week", "month", "quarter", "file"]
Rules = Literal["us", "japan", "eu", "uk", "who"]
Units = Annotated[
    Literal["si", "us"], Field(description="Of sentences and reports. Default: the header Display-Units.")
]
_NOT_TEXT = re.compile(r"[\x00\ud800-\udfff]")


class Body(Strict):
    """JSON can spell characters that could be stored but never sent back."""

    @model_validator(mode="before")
    @classmethod
    def _holds_only_text(cls, body: Any) -> Any:
        waiting = [body]
        while waiting:
            value = waiting.pop()
            if isinstance(value, dict):
                waiting += [*value, *value.values()]
            elif isinstance(value, list):
                waiting += value
            elif isinstance(value, str) and _NOT_TEXT.search(value):
                raise ValueError(f"{value[:40]!a} holds a NUL or half a character. Remove it")
        return body


class Notice(BaseModel):
    code: str
    level: str
    message: str
    elements: list[str]
    settings: list[str] | None = Field(None, description="What cures it. Null if an earlier version stored it.")
    cures: list[dict[str, str | None]] = Field([], description="Each `setting`, with the `value` to try or null.")


class Error(BaseModel):
    code: str
    message: str
    details: list[str]
    notice: Notice | None = Field(None, description="Null if an earlier version stored the error.")


class ErrorAnswer(BaseModel):
    error: Error


class Input(BaseModel):
    id: str
    kind: str
    name: str
    sha256: str
    read_with: dict[str, Any] = Field({}, description="The encoding, coordinate system or site matches at the time.")


class Provenance(BaseModel):
    """What made a result. `settings` are as used, once the job is done."""

    version: str
    inputs: list[Input]
    settings: dict[str, Any] | None = None


class Stored(BaseModel):
    id: str
    name: str
    created: str
    revision: int = Field(description="Rises with each change.")


class Network(Stored):
    sha256: str
    crs: str | None
    facts: dict[str, Any]
    findings: list[Notice]
    sources: list[dict[str, Any]] = Field(description="Each reservoir or inflow: `id`, and the file's `chlorine_mg_l`.")
    has_decay: bool


class Change(Body):
    name: Name | None = None
    revision: int | None = Field(None, description="Refuse the change if the item is no longer at this revision.")


class NetworkChange(Change):
    crs: Annotated[str, Field(max_length=2000)] | None = Field(None, description='Such as "EPSG:27700"; "" for none.')


class Reading(Body):
    """How to read a table of samples, where it is ambiguous."""

    encoding: Name | None = None
    sheet: Name | None = None
    columns: dict[str, str] | None = None
    date_order: Literal["dmy", "mdy", "ymd", "era"] | None = None
    chlorine: Literal["free", "total"] | None = None
    decimal: Literal[".", ","] | None = None
    detection_limit_mg_l: Annotated[float, Field(gt=0, le=10)] | None = None
    roles: dict[str, str] | None = Field(None, description="A header, column letter or parameter -> its role.")
    meanings: dict[str, str] | None = None
    units: dict[str, str] | None = None
    site: Name | None = Field(None, description="Of a table that names none.")
    time_zone: Name | None = None
    keep_faulty: bool | None = None


class RegisteredSite(BaseModel):
    name: str
    node: str
    purpose: str


class SiteChange(Body):
    node: Name = ""
    purpose: Annotated[str, Field(max_length=200)] = ""


class SitesChange(Body):
    sites: dict[Name, SiteChange | None] = Field(description="Name -> the fields to set, or null to remove the site.")


class SitesRead(BaseModel):
    read: int
    notices: list[Notice]
    sites: list[RegisteredSite]


class Site(BaseModel):
    site: str
    node: str | None
    samples: int
    closest: list[str]
    latest: dict[str, Any] | None = Field(None, description="The `date` and mean `chlorine_mg_l` of its last day.")


class Campaign(Stored):
    network_id: str
    sha256: str
    reading: Reading
    conditions: CampaignSettings
    notes: list[str]
    warnings: list[str]
    notices: list[Notice] | None = Field(None, description="Null if an earlier version read the table.")
    samples: int = Field(description="How many can be used.")
    sites: list[Site]
    preview: list[dict[str, Any]]
    unused: list[dict[str, Any]]
    period: list[str] | None = Field(None, description="The dates of the first and the last sample.")
    problem: Notice | None = Field(None, description="What must be settled before it can be read.")
    recalled: bool = Field(False, description="It was read with the corrections saved for its form.")
    account: dict[str, Any] | None = Field(None, description="Its sheets, roles and questions. Null in lists.")


class CampaignChange(Change):
    reading: Reading | None = Field(None, description="Replaces the earlier one.")
    answers: list[str] = Field([], description="The `settings` of a question's choice. They add to the reading.")
    sites: dict[str, str] | None = Field(None, description="Site -> node. Replaces its own, which beat the register.")
    conditions: CampaignSettings | None = None


class Job(BaseModel):
    """A job has the id of the result that it makes."""

    id: str
    kind: str
    network_id: str
    status: Status
    stage: str | None
    progress: float | None
    error: Error | None


class Result(Stored, Job):
    request: dict[str, Any]
    provenance: Provenance
    summary: dict[str, Any] | None = Field(description="The result's JSON file, such as a run's summary.json.")
    files: list[str]


class NewRun(Body):
    name: Name | None = None
    calibration_id: Name | None = Field(None, description="Start from its study. `settings` beat it.")
    study_id: Name | None = Field(None, description="Or from a study file or bottle tests.")
    run_id: Name | None = Field(None, description="Or from a run, with its calibration, doses and boosters.")
    keep_boosters: bool = True
    report: bool = Field(False, description="Also write the report to hand over, a workbook and a picture.")
    units: Units = "si"
    settings: Settings = Settings()


class NewCalibration(Body):
    name: Name | None = None
    campaign_ids: Annotated[list[Name], Field(min_length=1, max_length=100)]
    model: Name = "auto"
    folds: Annotated[int, Field(ge=0, le=100)] = 5
    robust: bool = False
    group_by: Literal["tag", "diameter", "roughness"] | None = None
    pipe_groups: dict[str, list[str]] | None = Field(None, description="Group -> pipes, in place of `group_by`.")
    inlets: list[Name] = []
    rounds: Rounds = "auto"
    thm_law: Literal["auto", "thmfp", "yield"] = "auto"
    study_id: Name | None = Field(None, description="Start from a study file or bottle tests.")
    calibration_id: Name | None = Field(None, description="Or from an earlier one, whose law is kept unless beaten.")
    settings: Settings = Settings()


class NewReview(Body):
    name: Name | None = None
    campaign_ids: Annotated[list[Name], Field(max_length=1000, description="Default: all that have dates.")] = []
    calibration_id: Name | None = Field(None, description="Default: the latest, or else the latest study.")
    rules: Rules | None = Field(None, description="Default: those of the settings' limits.")
    rules_text: Annotated[str, Field(max_length=100_000)] | None = Field(None, description="A file of rules.")
    rounds: Rounds = "auto"
    inlets: list[Name] = []
    units: Units = "si"
    settings: Settings = Settings()


class NetworkStatus(BaseModel):
    review: Result | None = Field(description="The latest, finished or not.")
    calibration: Result | None = Field(description="The latest that is done.")
    is_due: bool = Field(description="Samples, sites or the calibration have changed since that review.")


class PipeGroups(BaseModel):
    groups: dict[str, list[str]]
    notes: list[str]


class Comparison(BaseModel):
    parts: dict[str, list[str]] = Field(description="A heading -> its sentences.")


class Table(BaseModel):
    columns: dict[str, list[Any]]


class NodeSeries(BaseModel):
    node: str
    hours: list[float]
    age_h: list[float | None]
    chlorine_mg_l: list[float | None]
    thm_ug_l: list[float | None]
    haa5_ug_l: list[float | None] | None = None


class Route(BaseModel):
    source: str
    nodes: list[str]
    links: list[str]
    share: float
    source_fraction: float | None
    travel_time_h: float
    chlorine_mg_l: float | None
    tank_hours: dict[str, float]
    time_along_h: list[float]
    chlorine_along_mg_l: list[float] | None


class Paths(BaseModel):
    node: str
    path_count: int | str | None
    mean_age_h: float | None
    min_age_h: float | None
    max_age_h: float | None
    age_distribution: dict[str, Any] | None
    listed_share: float
    paths: list[Route]
    basis: str
    calibration: dict[str, Any] | None
    basis_words: dict[str, str]
    warnings: list[str]
    notices: list[Notice]


class Session(Body):
    token: Name


class About(BaseModel):
    version: str
    max_upload_mb: float
    tiles: str | None
    limits: dict[str, dict[str, Any]]
    chloramine_limits: dict[str, dict[str, Any]]
    usual_settings: dict[str, Any]
