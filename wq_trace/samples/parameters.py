"""What each name in a column of parameters stands for, as laboratories and historians export them."""

from wq_trace.reading.cells import Cell, shown, text_of
from wq_trace.reading.grid import Array, Column
from wq_trace.samples import vocabulary as words
from wq_trace.samples.columns import is_chloride
from wq_trace.samples.fields import Field
from wq_trace.samples.headings import A_LIMIT, Heading, heading_of, heading_with_site, known_site_in, without_limit
from wq_trace.samples.layout import Layout, role_choices
from wq_trace.samples.options import QUANTITIES, SUMS


def read_parameters(layout: Layout, column: Field, names: Column, lines: Array) -> dict[Cell, Heading]:
    """The heading of each name. Those that are not read have an `aside`."""
    has_site = bool(layout.having("site") or any(each.heading.site for each in layout.values))
    found = {cell: _heading(text_of(cell), layout, has_site) for cell in names.values if cell != ""}
    texts = list(map(text_of, found))
    sure = {(own.quantity, own.kind) for own in found.values() if not (own.aside or own.doubt or own.is_statistic)}
    plain = {own[:2] for cell, own in found.items() if not own.aside and without_limit(text_of(cell)) == cell}
    given = {layout.options.role_for(text) for text in texts}
    for cell, first in zip(names.values, names.first_rows, strict=True):
        text, own = text_of(cell), found.get(cell)
        if own is None or layout.options.role_for(text):
            continue
        has_better = any(quantity == own.quantity for quantity, _ in sure)
        if own.aside == A_LIMIT and own.quantity in ("chlorine", *SUMS) and not has_better:
            own = own._replace(aside="", doubt=text)  # a limit is seldom listed without its results
        if own.aside:
            continue
        is_weak = own.quantity == "chlorine" and not words.CHLORINE_NAMED.mentioned(text)
        if not own.quantity or (own.doubt and (own.quantity == "temperature" or (is_weak and has_better))):
            found[cell] = own._replace(aside="another quantity")
        elif is_chloride(text, texts):
            found[cell] = own._replace(aside="chloride, not chlorine")
        elif own.is_statistic and has_better:
            found[cell] = own._replace(aside="a summary of other results")
        elif own.quantity in given and (
            own.doubt or text in layout.options.columns.values() or own.quantity in layout.options.columns
        ):
            found[cell] = own._replace(aside=f"another parameter was named as the {own.quantity}")
        elif (
            own.doubt
            or own.is_statistic
            or (without_limit(text) != text and plain & {(own.quantity, own.kind)})  # it may be a row of limits
            or ((own.quantity, own.kind) == ("chlorine", "") and ("chlorine", "free") in sure)
        ):
            spot = column.spot._replace(line=int(lines[first]))
            layout.account.ask(
                "which-column", spot, f"is the parameter {shown(text)} to be read?", role_choices(text, own.quantity)
            )
    return found


def _heading(text: str, layout: Layout, has_site: bool) -> Heading:
    given, text = layout.options.role_for(text), without_limit(text)
    is_tag = not has_site and (known_site_in(text, layout.knows)[0] or not (layout.facts.site or layout.options.site))
    heading = heading_with_site(text, layout.knows) if is_tag and heading_of(text).quantity else heading_of(text)
    if given in QUANTITIES:
        return Heading(given, heading.kind, heading.unit, heading.site)
    return heading._replace(aside="left out as asked") if given else heading
