"""How every study speaks in the terminal."""

from pathlib import Path
from typing import TYPE_CHECKING

from wq_trace.cli.terminal import say, say_table, warn
from wq_trace.report.words import basis_in_words

if TYPE_CHECKING:
    from wq_trace.answers.answer import Answer

_ROWS = 12


def say_answer(answer: "Answer", out: Path | None) -> None:
    from wq_trace.report.answer_page import table_text

    warn(answer.notices)
    say(answer.headline, *answer.points, *basis_in_words(answer.summary))
    for table in list(answer.tables.values())[:1]:
        shown = table_text(table, _ROWS)
        if shown["rows"]:
            say("")
            say_table(
                shown["headings"], shown["rows"], [i for i, numeric in enumerate(shown["numeric"]) if not numeric]
            )
            say(*[f"and {len(table) - _ROWS:,} more"] * (len(table) > _ROWS))
    if out is not None:
        say("", f"Results are in {out}. Open {out / 'report.html'}.")
