"""The leakage study's findings in words, tables, charts and maps."""

import numpy as np
import pandas as pd

from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.answers.confirmation import judged_taps
from wq_trace.answers.effects import change_maps
from wq_trace.network.model import Network
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.notices import Notice, note, warning
from wq_trace.settings import Settings
from wq_trace.studies.leakage.draws import BASE_PRESSURE_M, normal_plot
from wq_trace.studies.leakage.plans import Plans
from wq_trace.studies.leakage.search import USUAL_PERCENT, Findings, LeakOptions, convergence_check
from wq_trace.wording import some_of

_MOST_DOTS = 1000
_TABLES = {
    "plans": ["plan", "passes", "min_pressure_m", "leakage_m3_day", "saving_share", "cost_a_year", "saving_a_year"],
    "pressure": ["plan", "passes", "min_pressure_m", "max_pressure_m", "passing_draws_share", "confirmed", "reason"],
    "leakage": [
        *("plan", "leakage_m3_day", "deviation_m3_day", "leak_share", "above_base_m3_day", "saving_m3_day"),
        *("saving_deviation_m3_day", "saving_above_base_share"),
    ],
}
_CAPTIONS = {
    "plans": "Overview. Savings are against the first plan",
    "pressure": "Pressure where water is drawn",
    "leakage": "Leakage over the draws",
    "confirmation": "The best plan carried out, beside the file as it stands: the worst at any place and time",
    "quality": "Water quality at the taps, with the mean leak in every pipe",
    "convergence": "Were there enough draws?",
    "draws": "Each draw under each plan",
}


def leak_answer(
    network: Network, settings: Settings, planned: Plans | None, options: LeakOptions, found: Findings
) -> Answer:
    plans, first = found.plans, found.plans.iloc[0]
    # Where today breaks a limit, a plan that leaks less and makes that no worse is the next best.
    passing = plans[plans.passes if plans.passes.any() else plans.confirmed & (plans.saving_m3_day > 0)]
    best = passing.loc[passing.leakage_m3_day.idxmin()] if len(passing) else first
    own = found.draws[found.draws.plan == first.plan]
    leaks, base = own.leakage_m3_day.to_numpy(), float(own.base_leakage_m3_day.mean())
    convergence, settled = convergence_check(leaks)
    low, high = np.percentile(leaks, [2.5, 97.5])
    estimate = f"leaks {first.leakage_m3_day:,.0f} m³/day, {first.leak_share:.1%} of supply"
    points = [
        f"{first.plan if len(plans) > 1 else 'It'} leaks {low:,.0f} to {high:,.0f} m³/day in 95% of {len(leaks):,} "
        f"draws, with a mean c of {found.mean_coefficient:.3g}.",
        f"Base leakage, with {BASE_PRESSURE_M:g} m of pressure everywhere, is {base:,.0f} m³/day.",
    ]
    if len(plans) == 1:
        headline = f"The network {estimate}."
    elif best.plan == first.plan:
        verdict = "No plan that keeps the limits leaks less" if len(passing) else "No plan keeps the limits"
        headline = f"{verdict}. {first.plan} {estimate}."
    else:
        headline = _recommendation(best, first)
        points += [found.confirm.sentence(found.verdicts[best.plan]), *_gains(found, first.plan, best)]
    if found.verdicts[first.plan].run is not found.confirm.today:
        today = found.today
        points.append(
            f"The file as it stands leaks {today.leakage_m3_day:,.0f} m³/day, at {today.min_pressure_m:.1f} to "
            f"{today.max_pressure_m:.1f} m."
        )
    outside = plans.plan[(plans.min_pressure_m < options.min_pressure) | (plans.max_pressure_m > options.max_pressure)]
    if len(outside):
        failing = f" under {some_of(list(outside))}" if len(plans) > 1 else ""
        points.append(f"Pressure leaves the range of {options.min_pressure:g} to {options.max_pressure:g} m{failing}.")
    points += [f"{name} is not recommended: {each.reason}." for name, each in found.verdicts.items() if not each.holds]
    notices = [*found.notices, *_assumptions(network, settings, planned, options)]
    advised = found.verdicts[best.plan] if len(passing) and len(plans) > 1 else None
    if best.passes and best.passing_draws_share < 0.95:
        marginal = f"{best.plan} keeps the pressure in only {best.passing_draws_share:.0%} of the draws."
        notices.append(warning("plan-marginal", marginal))
    if not settled:
        unsettled = f"The spread of leakage has not settled in {len(leaks):,} draws. Ask for more."
        notices.append(warning("too-few-draws", unsettled, "draws"))
    summary = {
        "options": options.model_dump(),
        "mean_coefficient": found.mean_coefficient,
        "draws_solved": len(leaks),
        "network": network.name,
        "converged": settled,
        "base_leakage_m3_day": base,
        "best_plan": best.plan if len(passing) else None,
        "confirmation": found.confirm.summary(advised) if advised else None,
        "plans": (plans.merge(found.quality, how="left") if len(found.quality) else plans).to_dict("records"),
    }
    if len(plans) == 1:
        plans = plans.assign(**{column: np.nan for column in plans if column.startswith("saving")})
    tables = {name: plans[columns] for name, columns in _TABLES.items()}
    tables |= {"confirmation": found.confirm.table(advised)} if advised else {}
    tables |= {"quality": found.quality} if len(found.quality) else {}
    return Answer(
        "leakage",
        "Leakage",
        headline,
        summary,
        tables=tables | {"convergence": convergence, "draws": found.draws},
        points=points,
        notices=notices,
        captions=_CAPTIONS,
        charts=_charts(network, found, list(dict.fromkeys([first.plan, best.plan])), convergence, options.min_pressure),
        maps=_maps(network, found, first.plan, best.plan, options.min_pressure),
        network=network,
        settings=settings if found.results else None,
    )


def _recommendation(best: pd.Series, first: pd.Series) -> str:
    among = "keep the limits" if best.passes else "make no broken limit worse"
    change = best.leakage_m3_day / first.leakage_m3_day - 1
    return (
        f"{best.plan} leaks least of the plans that {among}: {best.leakage_m3_day:,.0f} m³/day, {abs(change):.1%} "
        f"{'less' if change <= 0 else 'more'} than the {first.leakage_m3_day:,.0f} of {first.plan}. Its least pressure "
        f"is {best.min_pressure_m:.1f} m, against {first.min_pressure_m:.1f} m."
    )


def _assumptions(network: Network, settings: Settings, plans: Plans | None, options: LeakOptions) -> list[Notice]:
    planned = {network.links.index.get(name or "") for name in (plans.pump, plans.valve)} if plans else set()
    notices = []
    if options.leak_percent is None and options.coefficient is None:
        assumed = f"Leakage is assumed to be {USUAL_PERCENT:g}% of supply. Give your own figure."
        notices.append(warning("leakage-assumed", assumed, "leak_percent"))
    if plans and (settings.mode == "steady" or settings.at_hour is not None):
        steady = "In steady mode, water quality sees only one of each plan's two settings. Use settled mode."
        notices.append(warning("plan-not-followed", steady, "mode=settled"))
    notes = {
        "The drawn leaks take the place of the file's [LEAKAGE].": (
            network.links.leak_area.any() or network.links.leak_expansion.any()
        ),
        "The file's emitters stay, and do not count as leakage.": network.nodes.emitter.any(),
        "A plan that sets the pump or valve sets aside the file's controls of it.": any(
            control.link in planned for control in network.controls
        ),
        "Leakage is that of the settled cycle, so water drawn from storage is no saving.": network.tanks,
    }
    return notices + [note("leakage-method", text) for text, applies in notes.items() if applies]


def _gains(found: Findings, first: str, best: pd.Series) -> list[str]:
    points = []
    if best.saving_above_base_share > 0:
        points.append(f"{best.plan} saves {best.saving_above_base_share:.1%} of the leakage above that base.")
    if best.saving_a_year > 0:
        points.append(f"The water saved is worth {best.saving_a_year:,.0f} a year, in the currency of the price.")
    if first in found.results and best.plan in found.results:
        quality = found.quality.set_index("plan")
        for column, words, unit in (
            ("min_chlorine_mg_l", "lowest chlorine", "mg/L"),
            ("max_age_h", "greatest age", "h"),
            ("max_thm_ug_l", "highest THM", "µg/L"),
        ):
            before, after = quality[column][[first, best.plan]]
            if np.isfinite(before + after):
                points.append(f"The {words} at a tap goes from {before:.3g} to {after:.3g} {unit}.")
    return points


def _charts(
    network: Network, found: Findings, names: list[str], convergence: pd.DataFrame, least_m: float
) -> list[Chart]:
    pressures, dots, served = [], [], judged_taps(network)
    for name in names:
        flows = found.runs[name].flows
        hours, lowest = np.repeat(flows.times_s / HOUR_S, 2)[1:-1], np.fmin.reduce(flows.pressure_m[:, served], axis=1)
        pressures.append(Line(name, hours.tolist(), np.repeat(lowest, 2).tolist()))
        scores, leaks = normal_plot(found.draws.leakage_m3_day[found.draws.plan == name].to_numpy())
        every = -(-len(leaks) // _MOST_DOTS)
        dots.append(Line(name, scores[::every].tolist(), leaks[::every].tolist(), points=True))
    distance = Line(names[0], convergence.draws.tolist(), convergence.squared_distance.tolist())
    return [
        Chart("Lowest pressure at a tap", "Hour of the cycle", "m", pressures, {"Least allowed": least_m}),
        Chart("Normal probability plot of the draws", "Normal score", "Leakage, m³/day", dots),
        Chart("Distance from a straight line on that plot", "Draws", "Squared distance / variance", [distance]),
    ]


def _maps(network: Network, found: Findings, first: str, best: str, least_m: float) -> list[MapView]:
    length_km = network.links.length_m / 1000
    leak = found.runs[first].pipe_leak_m3_s * DAY_S / np.where(length_km > 0, length_km, np.nan)
    lowest = np.where(judged_taps(network), found.runs[best].flows.pressure_m.min(axis=0), np.nan).astype(float)
    maps = [
        MapView(f"{first}: expected leakage (m³/day a km)", link_values=leak, colours="harm"),
        MapView(f"{best}: lowest pressure (m)", lowest, low=least_m),
    ]
    if best != first and first in found.results and best in found.results:
        maps += change_maps(found.results[first], found.results[best], best)
    return maps
