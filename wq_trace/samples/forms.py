"""The form of a table: what stays the same in next month's file, and so what saved corrections are good for."""

import re

from wq_trace.reading.cells import fold, shown
from wq_trace.reading.periods import is_month
from wq_trace.samples.account import Account, Spot
from wq_trace.samples.corrections import OTHER_FORM, saved_forms
from wq_trace.samples.headings import role_of
from wq_trace.samples.options import QUANTITIES, SampleOptions
from wq_trace.samples.results import BlockReader
from wq_trace.wording import some_of


def form_of(readers: list[BlockReader]) -> list[str]:
    """The headers without their dates and numbers, and what the titles say that the headers leave open."""
    said = []
    for reader in [reader for reader in readers if reader.panels] or readers:
        fields = reader.layout.fields
        said += [_bare(" ".join([*each.levels, each.unit])) for each in fields]
        roles = {role_of(each.own)[0] for each in fields}
        has_quantity = not roles.isdisjoint({*QUANTITIES, "parameter"})
        for facts in reader.sections:
            titles = [] if has_quantity else [facts.quantity, facts.unit]
            titles += [] if has_quantity and ("site" in roles or facts.site) else [_bare(facts.doubt)]
            said += [f"title: {title}" for title in titles if title]
    return list(dict.fromkeys(said))


def _bare(text: str) -> str:
    return " ".join(word for word in re.findall(r"[^\W\d]+", fold(text[:200])) if not is_month(word))


def check_form(options: SampleOptions, account: Account) -> None:
    """Stop if the corrections were saved for other tables. Order counts only where a column is named by its letter."""
    forms, own = saved_forms(options), account.form
    by_letter = any(re.fullmatch("[A-Z]{1,2}(?:: .*)?", key) for key in (*options.roles, *options.meanings))
    by_letter |= any(re.fullmatch("[A-Z]{1,2}", name) for name in options.columns.values())
    is_known = any(form == own if by_letter else set(form) == set(own) for form in forms)
    if is_known or not forms or not account.tables or options.meaning_for(*OTHER_FORM):
        return
    nearest = min(forms, key=lambda form: len(set(form) ^ set(own)))
    differences = [
        f"{verb} {some_of(names)}"
        for verb, these, those in (("has", own, nearest), ("lacks", nearest, own))
        if (names := [shown(name) if name else "a column with no name" for name in these if name not in those])
    ]
    text = f"{options.corrections} was saved for a table of another form. "
    text += f"This one {' and '.join(differences) or 'has its columns in another order'}."
    answer = f"meanings={': '.join(OTHER_FORM)}"
    choices = {"read it without the corrections": f"{answer}=omit", "they hold for it too": f"{answer}=use"}
    account.questions.clear()  # they were asked with the corrections applied
    account.ask("other-form", Spot(account.tables[0]), text, choices)
    account.settle()
