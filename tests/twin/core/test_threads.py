import threading
import time

import pytest

from twin.core import progress, threads


@pytest.fixture
def three_cores(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda process: {0, 1, 2}, raising=False)


def test_calls_overlap_keep_their_order_and_do_not_nest(three_cores):
    together = threading.Barrier(3, timeout=60)

    def work(number):
        together.wait()
        return number, threads.cores()

    assert list(threads.threaded(work, zip(range(9)))) == [(number, 1) for number in range(9)]


def test_a_failure_stops_the_others(three_cores):
    def work(number):
        while 1 / number:
            threads.stop_if_abandoned()
            time.sleep(0.001)

    with pytest.raises(ZeroDivisionError):
        list(threads.threaded(work, zip(range(10**9))))


def test_works_done_together_overlap_and_may_each_spread(three_cores):
    met = threading.Barrier(2, timeout=60)

    def work():
        met.wait()
        return threading.current_thread() is threading.main_thread(), threads.cores()

    assert threads.together(work, work) == [(True, 3), (False, 3)]
    assert set(threads.together(*[threading.get_ident] * 2, safe=False)) == {threading.get_ident()}


def test_a_failure_stops_the_work_beside_it(three_cores):
    with pytest.raises(ZeroDivisionError):
        threads.together(lambda: 1 / 0, lambda: list(threads.threaded(time.sleep, zip([0.01] * 10**6))))


def test_a_command_is_told_of_only_while_no_step_says_more(monkeypatch):
    whole, part = progress._Work("Working", named=False, begun=0), progress._Work("Fitting", begun=0)
    monkeypatch.setattr(progress._teller, "_works", [whole])
    assert progress._teller._lasting(2) == [whole]
    progress._teller._works.append(part)
    assert progress._teller._lasting(2) == [part]


def test_the_time_left_goes_by_the_later_pace():
    work = progress._Work("Simulating", 100, begun=0, ends=[60, 62, 64, 66, 68])
    assert work.text(69) == "Simulating: 5 of 100, about 3 min left" and work.left(69) == 189
    assert progress._Work("Compiling", seconds=20, begun=0).text(25) == "Compiling: 25 s so far"


def test_one_long_call_is_told_of_while_it_lasts(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_FIRST_SECONDS", 0.01)
    monkeypatch.setattr(progress._teller, "shown", True)
    told, deadline = "", time.monotonic() + 60
    with progress.step("Running"), progress.step("Compiling", 1000, announced=False):
        while "Compiling" not in told and time.monotonic() < deadline:
            time.sleep(0.05)
            told += capsys.readouterr().err
    assert told.startswith("Running ...\n") and "Compiling: about 17 min left" in told
