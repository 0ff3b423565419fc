"""How far decay rates carry over: to another temperature, and to doses that they were not fitted at."""

from wq_trace.display_units import amount, converted, unit_name
from wq_trace.notices import Notice, note, warning
from wq_trace.settings import Settings
from wq_trace.settings.schema import CalibrationRecord, FittedRange

DEFAULT_TEMPERATURE_C = 20.0
USUAL_THETA = 1.07  # Decay that doubles with every ten degrees.
_FAR_IN_DOSE, _FAR_C = 1.5, 5.0  # a factor, and degrees


def temperature_c(settings: Settings) -> float:
    """The water's. Without one, that at which the rates hold."""
    return _rates_at_c(settings) if settings.temperature_c is None else settings.temperature_c


def warmth(settings: Settings) -> float:
    """The factor on every bulk, wall and reactant rate. No other code applies temperature to them."""
    theta = USUAL_THETA if _is_assumed(settings) else settings.theta
    return float(theta ** (temperature_c(settings) - _rates_at_c(settings)))


def _rates_at_c(settings: Settings) -> float:
    return DEFAULT_TEMPERATURE_C if settings.rates_at_c is None else settings.rates_at_c


def _is_assumed(settings: Settings) -> bool:
    return settings.theta == 1 and settings.rates_at_c is not None


def temperature_in_words(settings: Settings) -> str:
    """What any temperature does to chlorine under these settings."""
    own = " Chloramine's own decay follows the temperature." * settings.is_chloramine
    if _is_assumed(settings):
        return (
            f"The decay rates hold at {amount(_rates_at_c(settings), '°C')}, and are assumed to double every "
            f"{amount(10, '°C of change')}. Calibrate on samples from two seasons to measure that.{own}"
        )
    if settings.theta != 1:
        usual = amount(_rates_at_c(settings), "°C")
        return f"The decay rates hold at {usual}, with a factor of {settings.theta:.3f} for each °C.{own}"
    return (
        "The effect of temperature on the decay rates is left out, though warmer water loses chlorine faster. "
        f"Give the temperature at which the rates hold, or calibrate on samples with their temperature.{own}"
    )


def temperature_notices(settings: Settings) -> list[Notice]:
    celsius, words = settings.temperature_c, temperature_in_words(settings)
    if celsius is None:
        usual = amount(_rates_at_c(settings), "°C")
        text = f"No temperature is given, so chlorine decays as at {usual}. Give the water's own."
        return [note("no-temperature", text, "temperature_c")] * (settings.theta != 1 or _is_assumed(settings))
    if celsius == _rates_at_c(settings) or settings.theta != 1:
        return []
    if _is_assumed(settings):
        text = f"At {amount(celsius, '°C')}, decay is taken as {warmth(settings):.2f} times as fast. {words}"
        return [warning("temperature-assumed", text, "theta")]
    return [note("temperature-left-out", f"The water is at {amount(celsius, '°C')}. {words}", "rates_at_c", "theta")]


def outside_fit(settings: Settings, record: CalibrationRecord | None, doses_mg_l: list[float]) -> list[Notice]:
    """One notice, if the highest dose or the temperature is far from those of the bottles and the field samples."""
    bottles, field = settings.fitted_range or FittedRange(), record or CalibrationRecord()
    doses = [*(bottles.dose_mg_l or ()), *(field.doses_mg_l or ())]
    temperatures = [*(bottles.temperature_c or ()), *(field.temperatures_c or ())]
    far, fitted, celsius = [], [], settings.temperature_c
    if doses and doses_mg_l and not min(doses) / _FAR_IN_DOSE <= max(doses_mg_l) <= max(doses) * _FAR_IN_DOSE:
        far.append(f"a dose of {max(doses_mg_l):.3g} mg/L")
        fitted.append(f"{_span(doses)} mg/L")
    if temperatures and celsius is not None and not min(temperatures) - _FAR_C <= celsius <= max(temperatures) + _FAR_C:
        far.append(f"water at {amount(celsius, '°C')}")
        fitted.append(f"{_span([converted(each, '°C') for each in temperatures])} {unit_name('°C')}")
    message = (
        f"This is for {' and '.join(far)}, but the rates were fitted at {' and '.join(fitted)}. Decay changes with "
        "dose and temperature, so the error may be much larger. Sample, or run a bottle test, nearer these conditions."
    )
    return [warning("outside-calibration", message)] * bool(far)


def _span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{value:.3g}" for value in (min(values), max(values))))
