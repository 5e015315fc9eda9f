import re

from camweave.io.results.learning import write_learning
from camweave.stages.gossip.history import LearningHistory, LearningStep
from camweave.tools.report.learning import LearningAccount
from camweave.tools.report.page import write_report
from making import site_of
from result_files import write_run


def section(out):
    write_report(site_of({"door": {}}), out)
    return re.search(
        r'<section id="learning">.*?</section>', (out / "report.html").read_text(), re.DOTALL
    )[0]


def test_the_report_and_the_demo_show_a_long_run_from_its_first_iteration_to_its_last(tmp_path):
    history = LearningHistory()
    for n in range(1, 2001):
        history.add(LearningStep(100.0 + n, n, 10.0 * n, n / 1000, 2 / (n + 1), 0.01))
    assert len(history.steps) <= 500
    write_learning(write_run(tmp_path) / "learning.csv", history.steps)
    shown = section(tmp_path)
    assert "over 2000 iterations" in shown
    cells = re.findall(r"<td>([^<]*)</td><td>([^<]*)</td><td class", shown)
    assert cells == [("10", "20,000"), ("0.00", "2.00"), ("100.0%", "0.1%"), ("1.0%", "1.0%")]
    last = LearningAccount(tmp_path).text().splitlines()[-1]
    assert last.split() == ["2000", "1999.0", "20,000", "2.00", "0.1%", "1.0%"]


def test_results_from_before_there_was_such_a_file_still_get_a_report(tmp_path):
    assert "No model was learned" in section(write_run(tmp_path))
