"""What a message calls a coefficient. Its key is for files, and means nothing to the reader of a page."""

_IN_WORDS = {
    "bulk_per_day": "the bulk rate",
    "second_order_l_mg_day": "the second-order rate",
    "wall_m_per_day": "the wall rate",
    "wall_mg_m2_day": "the fixed wall demand",
    "roughness_factor": "the roughness factor",
    "kd": "the change of decay with diameter",
    "k0": "the base of the diameter law",
    "theta": "the temperature factor",
    "fast_l_mg_h": "the fast rate",
    "slow_l_mg_h": "the slow rate",
    "fast_mg_l": "the fast reactant",
    "slow_mg_l": "the slow reactant",
    "initial_chlorine_mg_l": "the starting chlorine",
    "k20": "the rate of THM formation",
    "m": "the order of THM formation",
    "mu": "THM's temperature factor",
    "thmfp_ug_l": "the THM formation potential",
    "source_thm_ug_l": "the source's THM",
    "source_haa5_ug_l": "the source's HAA5",
    "thm_yield_ug_mg": "the THM yield",
    "haa5_yield_ug_mg": "the HAA5 yield",
}


def in_words(*names: str, opening: bool = False) -> str:
    """Each name is a key, or a key and its place: `wall_m_per_day[iron]`. An `opening` starts a sentence."""
    parts = (name.removesuffix("]").partition("[") for name in names)
    *others, last = (_IN_WORDS.get(key, key) + (f" of {place}" if place else "") for key, _, place in parts)
    text = f"{', '.join(others)} and {last}" if others else last
    return text[0].upper() + text[1:] if opening else text
