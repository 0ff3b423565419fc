import pytest
from table_forms import Form, as_read
from test_table_cases import DISTRICT

import wq_trace
from wq_trace.samples import SampleOptions, TableQuestion, read_samples

TABLES = 100


@pytest.fixture(scope="module")
def network():
    return wq_trace.read_network(DISTRICT)


def test_random_forms_give_the_truth_or_a_question(tmp_path, network):
    asked = 0
    for seed in range(TABLES):
        form = Form(seed)
        try:
            samples = read_samples(path := form.write(tmp_path), network)
        except TableQuestion as question:
            asked += 1
            assert question.account["questions"], seed
            if question.notice.code != "date-order":
                continue
            samples = read_samples(path, network, SampleOptions(date_order="mdy" if form.language == "en" else "dmy"))
        found = as_read(samples.table)
        assert set(found) == form.truth and len(found) == len(form.truth), seed
    assert asked < 0.1 * TABLES
