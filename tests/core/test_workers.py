import os

import pytest

from trophic_bayes.core.errors import InputError, TrophicError
from trophic_bayes.core.workers import Lost, as_finished, spread


def test_a_task_that_kills_its_process_costs_only_itself(tmp_path):
    def work(task):
        first_try = not (tmp_path / task).exists()
        (tmp_path / task).touch()
        if task == "always" or (task == "once" and first_try):
            os._exit(1)
        return task.upper()

    found = dict(as_finished(work, ["a", "always", "once", "b"], workers=2))
    assert found == {0: "A", 1: Lost(), 2: "ONCE", 3: "B"}
    with pytest.raises(TrophicError, match="Part 2 of 2 was lost"):
        spread(work, ["a", "always"], workers=2)


def test_results_keep_the_order_of_the_tasks():
    shares = []
    assert spread(abs, range(-6, 0), workers=2, done=shares.append) == [6, 5, 4, 3, 2, 1]
    assert shares[-1] == 1


@pytest.mark.parametrize("asked", [{"workers": 0}, {"workers": 2, "scheduler": "tcp://unused"}])
def test_a_senseless_request_is_refused(asked):
    with pytest.raises(InputError, match="workers"):
        spread(abs, [1], **asked)
