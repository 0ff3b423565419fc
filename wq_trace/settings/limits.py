"""Thresholds for the map and the summary. The presets come from secondary sources and do not state the law."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Limits:
    """None means that there is no such limit."""

    name: str
    chlorine_min_mg_l: float | None
    chlorine_max_mg_l: float | None
    thm_max_ug_l: float | None
    haa5_max_ug_l: float | None = None


PRESETS = {
    "japan": Limits("japan", 0.1, 1.0, 100.0),
    "us": Limits("us", 0.2, 4.0, 80.0, 60.0),
    "eu": Limits("eu", None, None, 100.0, 60.0),
    "who": Limits("who", 0.2, 5.0, None),
}
# For total chlorine. Chloramine is the weaker disinfectant, so more of it is asked for.
CHLORAMINE_PRESETS = PRESETS | {
    "japan": replace(PRESETS["japan"], chlorine_min_mg_l=0.4),
    "us": replace(PRESETS["us"], chlorine_min_mg_l=0.5),
    "who": replace(PRESETS["who"], chlorine_max_mg_l=3.0),
}
