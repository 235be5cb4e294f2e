import threading

import pytest

from kinefit import InputError
from kinefit.parallel import cores, limit_cores, spread


def test_results_keep_their_order_and_threads_their_limit():
    meeting = threading.Barrier(2, timeout=30)  # which only two threads at once can pass

    def work(item):
        meeting.wait()
        return item, threading.get_ident(), cores()

    with limit_cores(2):
        items, threads, shares = zip(*spread(work, range(6)), strict=True)
    assert items == tuple(range(6))
    assert len(set(threads)) == 2 and set(shares) == {1}


def test_one_core_means_no_thread_and_spare_cores_are_shared_out(monkeypatch):
    monkeypatch.setenv("KINEFIT_CORES", "1")
    assert set(spread(lambda _: threading.get_ident(), "abc")) == {threading.get_ident()}
    with limit_cores(7):
        assert list(spread(lambda _: cores(), "ab")) == [3, 3]


@pytest.mark.parametrize("stated", ["0", "-1", "many", "1.5"])
def test_a_wrong_number_of_cores_is_refused(monkeypatch, stated):
    monkeypatch.setenv("KINEFIT_CORES", stated)
    with pytest.raises(InputError, match="KINEFIT_CORES"):
        cores()


def test_an_error_in_a_thread_reaches_the_caller():
    with limit_cores(2), pytest.raises(ZeroDivisionError):
        list(spread(lambda x: 1 / x, [1, 0, 2]))
