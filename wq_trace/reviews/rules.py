"""The rules that results are judged by. They are data: `data/rules` holds those that ship."""

import os
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from wq_trace.errors import InputError
from wq_trace.examples import example_folder
from wq_trace.reviews.quantities import CHLORINE, QUANTITIES
from wq_trace.settings import Limits, Settings
from wq_trace.settings.own_files import validated
from wq_trace.settings.schema import Amount, Strict
from wq_trace.settings.study import read_toml

SHIPPED = ("us", "japan", "eu", "uk", "who")
_OWN_LIMITS = {
    "chlorine_min_mg_l": (CHLORINE, "min"),
    "chlorine_max_mg_l": (CHLORINE, "max"),
    "thm_max_ug_l": ("thm_ug_l", "max"),
    "haa5_max_ug_l": ("haa5_ug_l", "max"),
}


class Rule(Strict):
    rule: Literal["sample", "lraa", "oel", "undetected", "raa"]
    quantity: str
    min: Amount | None = None
    max: Amount | None = None
    disinfectant: Literal["chlorine", "chloramine"] | None = None  # None: either
    source: str = ""
    action: str = ""  # what is due when it is exceeded

    @field_validator("quantity")
    @classmethod
    def _is_known(cls, quantity: str) -> str:
        if quantity not in QUANTITIES:
            raise ValueError(f"choose one of {', '.join(QUANTITIES)}")
        return quantity

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        if (self.min is None) == (self.max is None):
            raise ValueError("give either min or max, and write two rules to have both")
        if self.min is not None and self.rule != "sample":
            raise ValueError("only a rule for each sample can have a min")
        return self

    @property
    def bound(self) -> str:
        return "max" if self.min is None else "min"

    @property
    def limit(self) -> float:
        return float(getattr(self, self.bound))


class Rules(Strict):
    title: str = "Your own"
    below_detection: Literal["zero", "half", "limit"] = "zero"  # what such a result counts as in an average
    rules: Annotated[list[Rule], Field(min_length=1)]

    def limits(self, quantity: str) -> dict[str, float | None]:
        """The tightest concentrations that any rule names."""
        own = [each for each in self.rules if each.quantity == quantity and each.rule != "undetected"]
        return {
            "min": max((each.min for each in own if each.min is not None), default=None),
            "max": min((each.max for each in own if each.max is not None), default=None),
        }

    def for_a_map(self) -> Limits:
        chlorine, thm, haa5 = map(self.limits, (CHLORINE, "thm_ug_l", "haa5_ug_l"))
        return Limits(self.title, chlorine["min"], chlorine["max"], thm["max"], haa5["max"])


def read_rules(choice: str | os.PathLike[str] | None, settings: Settings) -> Rules:
    """Shipped rules or a file's, for this disinfectant. Without a choice, the settings' limits name and adjust them."""
    name = os.fspath(choice or settings.limits)
    path = example_folder() / "rules" / f"{name.lower()}.toml" if name.lower() in SHIPPED else Path(name)
    if not path.exists():
        message = f"There are no rules named {name!r}. Choose one of {', '.join(SHIPPED)}, or give a file of rules."
        raise InputError(message, "rules", code="bad-setting")
    found = validated(Rules, read_toml(path, None)[0], os.fspath(path))
    rules = [each for each in found.rules if each.disinfectant in (None, settings.disinfectant)]
    kinds = [(each.rule, each.quantity, each.bound) for each in rules]
    if twice := next((kind for kind in kinds if kinds.count(kind) > 1), None):
        raise InputError(
            f"{path}: two {twice[0]} rules give a {twice[2]} for {twice[1]}. Keep one.", code="settings-file"
        )
    own = {} if choice else {name: getattr(settings, name) for name in _OWN_LIMITS}
    own = {name: limit for name, limit in own.items() if limit is not None}
    for name, limit in own.items():
        rules = _with_limit(rules, *_OWN_LIMITS[name], limit)
    return found.model_copy(update={"rules": rules, "title": found.title + ", with your own limits" * bool(own)})


def _with_limit(rules: list[Rule], quantity: str, bound: str, limit: float) -> list[Rule]:
    own = {bound: limit, "source": "Your own limit"}
    changed = [each for each in rules if (each.quantity, each.bound) == (quantity, bound) and each.rule != "undetected"]
    if not changed:
        return [*rules, Rule.model_validate({"rule": "sample", "quantity": quantity, **own})]
    return [each.model_copy(update=own) if each in changed else each for each in rules]
