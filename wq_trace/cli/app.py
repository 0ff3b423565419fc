"""The application, and the options that its commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.terminal import flags, progress_bar

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

NetworkFile = Annotated[
    Path, typer.Argument(metavar="NETWORK", help="EPANET .inp file, or tables of nodes and pipes.", show_default=False)
]
SampleFiles = Annotated[list[Path] | None, typer.Argument(metavar="[SAMPLES]...", help="Tables of samples.")]
_OUT = typer.Option(metavar="DIR", help="Folder for the results.", show_default=False)
OutFolder = Annotated[Path, _OUT]
OptionalOut = Annotated[Path | None, _OUT]

ADVICE, STUDIES = "What to change", "Studies"  # panels of commands in the help
_FILES, _FLOW, _CHLORINE, _THM = "Files", "Flow and time", "Chlorine", "THM and HAA5"
_REACTANTS, _CHLORAMINE = "Two-reactant decay", "Chloramine"
Options = dict[str, tuple[Any, str | None, str | None, str]]  # name -> type, placeholder, panel, help
Command = Callable[..., None]
RUN_OPTIONS: Options = {
    "study": (Path, "FILE", _FILES, "TOML file of settings. A calibration writes one. Options beat it."),
    "campaign": (str, "NAME", _FILES, "Take this campaign's conditions from the study."),
    "encoding": (str, "NAME", _FILES, "Encoding of text files, such as cp1252 or cp932, if the guess is wrong."),
    "mode": (str, "MODE", _FLOW, "auto (default), steady, dynamic or settled."),
    "at": (float, "HOUR", _FLOW, "Steady mode: use this moment's flows. Paths: the water that arrives then."),
    "hours": (float, "H", _FLOW, "Length of a dynamic run. Default: the file's duration."),
    "quality_step": (int, "SECONDS", _FLOW, "Time step for water quality. Default: the file's, at most 300."),
    "solver": (str, "NAME", _FLOW, "epanet (default), or for steady flow in pipes: hardy-cross, linear-fem, nodal."),
    "hazen_williams": (str, "NAME", _FLOW, "Constants for those three solvers: epanet (default) or lecture."),
    "fem_y": (float, "Y", _FLOW, "Weight of the latest flows in linear-fem. Default: 0.8."),
    "demand_factor": (float, "X", _FLOW, "Multiply every demand by this."),
    "pressure_driven": (bool, None, _FLOW, "Let demand fall where pressure is too low or supply is cut."),
    "max_steps_per_hour": (int, "N", _FLOW, "Give up on hydraulics that needs more steps an hour. Default: 600."),
    "source_chlorine": (list[str], "[ID=]MG_L", _CHLORINE, "Hold every source, or that one, at this value."),
    "bulk": (float, "PER_DAY", _CHLORINE, "First-order bulk decay in all pipes and tanks. Positive."),
    "wall": (float, "M_PER_DAY", _CHLORINE, "First-order wall decay in all pipes. Positive."),
    "kd": (float, "X", _CHLORINE, "Diameter law, k = exp(kd·D + k0) per hour, in place of bulk and wall."),
    "k0": (float, "Y", _CHLORINE, "The diameter law's constant."),
    "limits": (str, "NAME", _CHLORINE, "Thresholds for the map and summary: japan, us (default), eu or who."),
    "temperature": (float, "C", _CHLORINE, "Water temperature."),
    "rates_at": (float, "C", _CHLORINE, "Temperature at which the decay rates hold. A calibration records it."),
    "theta": (float, "X", _CHLORINE, "Factor on the decay rates for each °C. With --rates-at, 1.07 is assumed."),
    "fast_rate": (float, "L_MG_H", _REACTANTS, "Rate of the fast reactant. The two take the place of bulk decay."),
    "slow_rate": (float, "L_MG_H", _REACTANTS, "Rate of the slow reactant."),
    "fast_reactant": (
        list[str],
        "[ID=]MG_L",
        _REACTANTS,
        "Fast chlorine demand of every source's water, or that one's.",
    ),
    "slow_reactant": (list[str], "[ID=]MG_L", _REACTANTS, "Slow chlorine demand, in the same way."),
    "disinfectant": (str, "NAME", _CHLORAMINE, "chlorine (default), or chloramine, measured as total chlorine."),
    "ph": (float, "PH", _CHLORAMINE, "The water's pH."),
    "alkalinity": (float, "MG_L", _CHLORAMINE, "Its alkalinity, as CaCO3."),
    "free_ammonia": (float, "MG_L", _CHLORAMINE, "Its free ammonia, as N."),
    "thmfp": (float, "UG_L", _THM, "THM formation potential. THM is modelled only with this or a yield."),
    "source_thm": (float, "UG_L", _THM, "THM in the source water."),
    "thm_exposure": (str, "KIND", _THM, "integrated (default) or inlet."),
    "thm_yield": (
        float,
        "UG_MG",
        _THM,
        "THM formed for each mg of chlorine used in the bulk, in place of the THMFP law.",
    ),
    "haa5_yield": (float, "UG_MG", _THM, "The same for HAA5, which is modelled only if this is given."),
    "source_haa5": (list[str], "[ID=]UG_L", _THM, "HAA5 in every source's water, or in that one's."),
}
_SAMPLES = "Reading samples"
SAMPLE_OPTIONS: Options = {
    "sites": (Path, "FILE", _SAMPLES, "Table that gives each site's node, or its x and y."),
    "sheet": (str, "NAME", _SAMPLES, "Read only this sheet of a workbook."),
    "column": (list[str], "ROLE=HEADER", _SAMPLES, "Say which column is site, date, time, hour, chlorine, thm..."),
    "date_order": (str, "ORDER", _SAMPLES, "dmy, mdy, ymd, or era for Japanese era years."),
    "chlorine": (str, "KIND", _SAMPLES, "free or total, where the table has both."),
    "decimal": (str, "MARK", _SAMPLES, "The decimal mark: . or ,"),
    "detection_limit": (float, "MG_L", _SAMPLES, "What ND stands for."),
    "role": (list[str], "HEADER=ROLE", _SAMPLES, "Give a column, parameter or title a role, or unused."),
    "meaning": (list[str], "WORD=MEANING", _SAMPLES, "What a flag or status says: use, omit, below, above..."),
    "unit": (list[str], "QUANTITY=UNIT", _SAMPLES, "Such as thm=mg/L, or thm=by-size if it changes part-way."),
    "site": (str, "NAME", _SAMPLES, "The site of a table that names none."),
    "time_zone": (str, "ZONE", _SAMPLES, "The network's, such as Europe/London, for times marked with another."),
    "keep_faulty": (bool, None, _SAMPLES, "Keep the readings of dead and stuck sensors."),
    "corrections": (Path, "FILE", _SAMPLES, "Read as this saved file says. Options beat it."),
    "save_corrections": (Path, "FILE", _SAMPLES, "Save these options for the next table of the same form."),
}
BOTTLE_TABLE_OPTIONS: Options = {
    name: option
    for name, option in SAMPLE_OPTIONS.items()
    if name not in ("sites", "site", "detection_limit", "time_zone", "keep_faulty")
}
WORKER_OPTIONS: Options = {
    "workers": (int, "N", "Many cases", "Local processes. Default: every core."),
    "scheduler": (str, "ADDRESS", "Many cases", "Run the cases on this Dask cluster."),
}
UNITS: Options = {"units": (str, "si|us", None, "Units shown in the report. Files keep those in their column names.")}
MINIMUM: Options = {"minimum": (float, "MG_L", None, "Least chlorine at the tap. Default: the limit.")}
Candidates = Annotated[
    list[str] | None, typer.Option("--candidate", metavar="NODE", help="Try only these. Repeatable.")
]


def run_options_except(*names: str) -> Options:
    return {name: option for name, option in RUN_OPTIONS.items() if name not in names}


def command(options: Options, panel: str | None = None) -> Callable[[Command], Command]:
    """Add a command with these options too. It receives those that the user gave as keyword arguments."""

    def decorate(function: Command) -> Command:
        parameters = [each for each in inspect.signature(function).parameters.values() if each.kind != each.VAR_KEYWORD]
        for name, (kind, metavar, panel, text) in options.items():
            option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text, rich_help_panel=panel)
            annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            )

        @functools.wraps(function)
        def wrapper(**arguments: Any) -> None:
            with progress_bar():
                function(
                    **{name: value for name, value in arguments.items() if value is not None or name not in options}
                )

        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return app.command(rich_help_panel=panel)(wrapper)

    return decorate


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"wq-trace {wq_trace.__version__}")
        raise typer.Exit


@app.callback()
def about(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Where is chlorine too low or THM too high, and by which routes did that water come?"""
    running = context.command.commands[context.invoked_subcommand]  # type: ignore[attr-defined]
    own = {each.name: each.opts[0] for each in running.params if each.param_type_name == "option"}
    flags.clear()
    flags.update(dict.fromkeys(RUN_OPTIONS) | own)
