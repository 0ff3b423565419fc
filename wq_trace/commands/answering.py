"""How every study ends."""

from collections.abc import Iterable

from wq_trace.answers.answer import Answer
from wq_trace.notices import as_json
from wq_trace.progress import report_progress
from wq_trace.report.answer_page import answer_html
from wq_trace.report.folder import FilePath, replacing, write_json
from wq_trace.report.tables import write_csv
from wq_trace.simulation.basis import basis_of
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.site_names import with_sites

ANSWER_FORMAT = 1


def delivered(answer: Answer, out: FilePath | None, inputs: Iterable[object]) -> Answer:
    """Write `<kind>.json`, a CSV for each table and report.html into `out`, never over one of the `inputs`."""
    if answer.settings is not None and answer.network is not None:
        answer.summary.update(basis_of(QualitySetup(answer.network, answer.settings), answer.notices))
    answer.summary.update(format=ANSWER_FORMAT, headline=answer.headline, **as_json(answer.notices))
    if out is not None:
        report_progress("Writing the results")
        with replacing(out, inputs=inputs) as folder:
            write_json(folder / f"{answer.kind}.json", answer.summary)
            for name, table in answer.tables.items():
                write_csv(folder / f"{name}.csv", with_sites(table))
            for name, content in answer.files.items():
                (folder / name).write_bytes(content)
            (folder / "report.html").write_text(answer_html(answer), encoding="utf-8")
    return answer
