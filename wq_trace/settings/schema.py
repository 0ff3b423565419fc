"""Every setting of a run, in one model for options, study files and the API. None means "not given"."""

import hashlib
import json
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, NaiveDatetime, model_validator

from wq_trace.settings.limits import CHLORAMINE_PRESETS, PRESETS, Limits

Amount = Annotated[float, Field(ge=0, le=1e6)]
Hours = Annotated[float, Field(ge=0, le=87_600)]
Celsius = Annotated[float, Field(ge=-5, le=60)]
# TOML and JSON let users write an id such as 12 without quotes.
Id = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Mode = Literal["auto", "steady", "dynamic", "settled"]
REACTANT_RATES, REACTANTS = ("fast_l_mg_h", "slow_l_mg_h"), ("fast_mg_l", "slow_mg_l")
_KEPT = ("theta", "thmfp_ug_l", "source_thm_ug_l", "source_haa5_ug_l", "thm_yield_ug_mg", "haa5_yield_ug_mg")


@dataclass(frozen=True)
class Rate:
    """Marks a decay setting with the `part` of decay that it sets. The settings of one `law` are given together."""

    part: Literal["bulk", "wall", "both"] | None = None
    law: str = ""


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class SourceSettings(Strict):
    """The water that one reservoir, inflow or tank supplies."""

    chlorine_mg_l: Amount | None = None
    thm_ug_l: Amount | None = None
    thmfp_ug_l: Amount | None = None
    haa5_ug_l: Amount | None = None
    fast_mg_l: Amount | None = None
    slow_mg_l: Amount | None = None
    age_h: Amount | None = None
    chlorine_series: tuple[tuple[float, Amount], ...] = ()  # (hour, mg/L); beats `chlorine_mg_l` in a dynamic run


# The groups with which a calibration holds its diameter law to the pipes that were sampled.
HELD_DIAMETERS = ("narrower than sampled", "wider than sampled")


class GroupSettings(Strict):
    """Rates for the listed pipes, and for those that carry `tag` in the network file."""

    pipes: tuple[Id, ...] = ()
    tag: str | None = None
    bulk_per_day: Amount | None = None
    wall_m_per_day: Amount | None = None
    wall_mg_m2_day: Amount | None = None


class CampaignSettings(Strict):
    """The conditions during one sampling campaign."""

    start: NaiveDatetime | None = None  # the date and time of the model's hour 0
    temperature_c: Celsius | None = None
    demand_factor: Annotated[float, Field(gt=0, le=100)] | None = None
    source_chlorine_mg_l: Amount | None = None
    source_thm_ug_l: Amount | None = None
    thmfp_ug_l: Amount | None = None
    source_haa5_ug_l: Amount | None = None
    fast_mg_l: Amount | None = None
    slow_mg_l: Amount | None = None
    sources: dict[str, SourceSettings] = {}


class Uncertainty(Strict):
    """What a calibration knows about its own error."""

    parameters: tuple[str, ...]
    covariance: tuple[tuple[float, ...], ...]
    scatter_floor: Amount  # A sample's variance about the model is floor + slope × chlorine.
    scatter_slope: Amount
    freedom: Annotated[float, Field(ge=1)]

    @model_validator(mode="after")
    def _is_square(self) -> "Uncertainty":
        if {len(self.covariance), *map(len, self.covariance)} != {len(self.parameters)}:
            raise ValueError("it needs a row and a column for each parameter")
        return self


class FittedRange(Strict):
    """The least and the greatest values at which decay was fitted. None means that they are not known."""

    dose_mg_l: tuple[Amount, Amount] | None = None
    temperature_c: tuple[Celsius, Celsius] | None = None


class CalibrationRecord(Strict):
    """How well a calibration did, so that every result from its rates can say so. Errors are in mg/L, THM's in µg/L."""

    verdict: Literal["good", "fair", "poor"] | None = None
    headline: str | None = None
    model: str | None = None
    mode: Mode | None = None
    n: Annotated[int, Field(ge=0)] | None = None
    sites: Annotated[int, Field(ge=0)] | None = None
    rmse: Amount | None = None
    cv_rmse: Amount | None = None  # at sites left out of the fit
    later_rmse: Amount | None = None  # in later rounds left out of the fit
    thm_rmse: Amount | None = None
    haa5_rmse: Amount | None = None
    # The lowest and the highest that were fitted.
    doses_mg_l: tuple[Amount, Amount] | None = None
    temperatures_c: tuple[Celsius, Celsius] | None = None
    fitted: dict[str, float] = {}  # values that a later calibration may keep, but does not take as the user's
    rates_digest: str | None = None  # tells whether the rates have been edited since


class Settings(Strict):
    mode: Mode = "auto"
    at_hour: Hours | None = None
    hours: Annotated[float, Field(gt=0, le=87_600)] | None = None
    quality_step_s: Annotated[int, Field(ge=1, le=86_400)] | None = None
    solver: Literal["epanet", "hardy-cross", "linear-fem", "nodal"] = "epanet"
    hazen_williams: Literal["epanet", "lecture"] = "epanet"  # whose constants
    fem_y: Annotated[float, Field(gt=0, le=1)] = 0.8  # the weight of the latest flows in linear-fem
    demand_factor: Annotated[float, Field(gt=0, le=100)] = 1.0
    pressure_driven: bool = False
    max_steps_per_hour: Annotated[int, Field(ge=1)] = 600

    source_chlorine_mg_l: Amount | None = None
    sources: dict[str, SourceSettings] = {}
    boosters: dict[str, Amount] = {}  # junction or tank -> set-point in mg/L
    tracked_sources: Annotated[int, Field(ge=1, le=10_000)] = 20

    bulk_per_day: Annotated[Amount | None, Rate("bulk", "bulk")] = None
    bulk_order: Annotated[float, Field(ge=0, le=5), Rate()] = 1.0  # of `bulk_per_day`
    wall_m_per_day: Annotated[Amount | None, Rate("wall", "wall")] = None
    wall_mg_m2_day: Annotated[Amount | None, Rate("wall")] = None  # adds to any other wall law
    roughness_factor: Annotated[Amount | None, Rate("wall", "roughness")] = None
    kd: Annotated[float | None, Field(ge=-1000, le=1000), Rate("both", "diameter")] = None
    k0: Annotated[float | None, Field(ge=-100, le=20), Rate("both", "diameter")] = None
    groups: Annotated[dict[str, GroupSettings], Rate()] = {}
    theta: Annotated[float, Field(ge=0.8, le=1.5), Rate()] = 1.0  # Rates are multiplied by theta^(T - `rates_at_c`).
    rates_at_c: Celsius | None = None  # 20 °C if not given. If given, a theta of 1 means that the usual one is assumed.
    fitted_range: FittedRange | None = None  # of the bulk law, in bottles
    # Two reactants, in place of the bulk rate: their rates at 20 °C, and their chlorine demand at the sources.
    fast_l_mg_h: Annotated[Amount | None, Rate("bulk", "two-reactant")] = None
    slow_l_mg_h: Annotated[Amount | None, Rate("bulk", "two-reactant")] = None
    fast_mg_l: Amount | None = None
    slow_mg_l: Amount | None = None
    # With chloramine, every chlorine value is total chlorine, and the bulk rate adds to chloramine's own decay.
    disinfectant: Annotated[Literal["chlorine", "chloramine"], Rate()] = "chlorine"
    ph: Annotated[float, Field(ge=6, le=10.5)] | None = None
    alkalinity_mg_l_caco3: Annotated[float, Field(ge=0, le=1000)] | None = None
    free_ammonia_mg_l_n: Annotated[float, Field(ge=0.001, le=10)] | None = None
    nitrification_above_c: Celsius = 15.0
    nitrification_below_mg_l: Amount = 1.5
    nitrification_age_h: Hours = 72.0
    uncertainty: Uncertainty | None = None
    calibration: CalibrationRecord | None = None
    # Settings whose values only stand in for missing ones.
    assumed: tuple[Literal["source_chlorine_mg_l", "bulk_per_day", "wall_m_per_day"], ...] = ()

    start: NaiveDatetime | None = None
    campaigns: dict[str, CampaignSettings] = {}
    campaign: str | None = None  # whose conditions a run takes

    temperature_c: Celsius | None = None
    thmfp_ug_l: Amount | None = None
    source_thm_ug_l: Amount | None = None
    thm_exposure: Literal["integrated", "inlet"] = "integrated"
    # From the bottle tests of Zhu et al.
    k20: Amount = 0.00851
    m: Annotated[float, Field(gt=0, le=5)] = 1.618
    mu: Annotated[float, Field(ge=0.5, le=2)] = 1.078
    # For each mg of chlorine used in the bulk. THM's takes the place of the THMFP law.
    thm_yield_ug_mg: Amount | None = None
    haa5_yield_ug_mg: Amount | None = None
    source_haa5_ug_l: Amount | None = None

    limits: Literal["japan", "us", "eu", "who"] = "us"
    chlorine_min_mg_l: Amount | None = None
    chlorine_max_mg_l: Amount | None = None
    thm_max_ug_l: Amount | None = None
    haa5_max_ug_l: Amount | None = None

    @property
    def has_reactants(self) -> bool:
        return self.fast_l_mg_h is not None or self.slow_l_mg_h is not None

    @property
    def is_chloramine(self) -> bool:
        return self.disinfectant == "chloramine"

    def during(self, campaign: str | None) -> "Settings":
        """These settings under a campaign's conditions."""
        conditions = self.campaigns.get(campaign or "")
        if conditions is None:
            return self
        own = {name: value for name, value in conditions if value is not None}
        sources = dict(self.sources)
        for name, source in conditions.sources.items():
            stated = source.model_dump(exclude_defaults=True)
            sources[name] = sources.get(name, source).model_copy(update=stated)
        return self.model_copy(update=own | {"sources": sources})

    def rates(self) -> dict[str, Any]:
        """The decay settings that are given."""
        return self.model_dump(mode="json", include=set(RATES), exclude_defaults=True)

    def rates_digest(self) -> str:
        """The reactants count as rates, unless they are conditions that change from one campaign to the next."""

        def reactants(water: "Settings | CampaignSettings") -> dict[str, float]:
            holders = {"": water, **water.sources}.items()
            values = {f"{name}[{at}]": getattr(each, name) for at, each in holders for name in REACTANTS}
            return {name: value for name, value in values.items() if value is not None}

        rates = self.rates() | ({} if any(map(reactants, self.campaigns.values())) else reactants(self))
        rates |= {} if self.rates_at_c is None else {"rates_at_c": self.rates_at_c}
        return hashlib.sha256(json.dumps(rates, sort_keys=True).encode()).hexdigest()[:12]

    def with_record_of(self, fit: dict[str, Any]) -> "Settings":
        """Mark the rates as those of a calibration. `fit` is the content of its fit.json."""
        doses = [dose for each in fit["campaigns"] for dose in each.get("doses_mg_l", ())]
        temperatures = [each["temperature_c"] for each in fit["campaigns"] if each["temperature_c"] is not None]
        settings = self
        if self.theta == 1 and self.rates_at_c is None and len(set(temperatures)) == 1:
            settings = self.model_copy(update={"rates_at_c": temperatures[0]})
        earlier = self.calibration.fitted if self.calibration else {}
        fitted = {name for name, value in earlier.items() if getattr(self, name, None) == value}
        fitted |= set(fit.get("parameters", ()))
        record = CalibrationRecord(
            verdict=fit["verdict"]["grade"],
            headline=fit["verdict"]["headline"],
            **{name: fit[name] for name in ("model", "mode", "n", "sites", "rmse", "cv_rmse")},
            later_rmse=fit.get("later") and fit["later"]["rmse"],
            doses_mg_l=(min(doses), max(doses)) if doses else None,
            temperatures_c=(min(temperatures), max(temperatures)) if temperatures else None,
            thm_rmse=fit["thm"] and fit["thm"]["rmse"],
            haa5_rmse=fit.get("haa5") and fit["haa5"]["rmse"],
            fitted={name: value for name in _KEPT if name in fitted and (value := getattr(self, name)) is not None},
            rates_digest=settings.rates_digest(),
        )
        return settings.model_copy(update={"calibration": record, "assumed": ()})

    def thresholds(self) -> Limits:
        """The preset, with the user's own limits laid over it."""
        names = ("chlorine_min_mg_l", "chlorine_max_mg_l", "thm_max_ug_l", "haa5_max_ug_l")
        own = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        preset = (CHLORAMINE_PRESETS if self.is_chloramine else PRESETS)[self.limits]
        return replace(preset, **own, name="custom" if own else self.limits)


RATES = {name: mark for name, own in Settings.model_fields.items() for mark in own.metadata if isinstance(mark, Rate)}


def rates_for(part: str) -> list[str]:
    """The settings that give way when this part of decay is set anew."""
    return [name for name, mark in RATES.items() if mark.part in (part, "both")]
