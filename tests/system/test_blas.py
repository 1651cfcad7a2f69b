"""BLAS's number of threads belongs to the process, and is always put back."""

import os
import threading

import pytest
from internals import blas

import exactrank as er


class Library:
    def __init__(self):
        self.num_threads, self.interrupts = 7, []

    def set_num_threads(self, n):
        if n in self.interrupts:
            self.interrupts.remove(n)
            raise KeyboardInterrupt
        self.num_threads = n


@pytest.fixture
def libraries(monkeypatch):
    found = [Library(), Library()]
    monkeypatch.setattr(blas, "_libraries", lambda: found)
    return found


@pytest.fixture
def other_thread(libraries):
    """It holds the limit until the function that this gives is called."""
    holds, may_end = threading.Event(), threading.Event()

    def hold():
        with blas.one_thread():
            holds.set()
            may_end.wait()

    def end():
        may_end.set()
        thread.join()

    (thread := threading.Thread(target=hold)).start()
    holds.wait()
    yield end
    end()


def test_the_real_libraries_are_limited_and_restored():
    from threadpoolctl import threadpool_limits

    seen = set()
    with threadpool_limits(2, "blas"):
        before = [one.num_threads for one in blas._libraries()]
        note = lambda *_: seen.update(one.num_threads for one in blas._libraries())  # noqa: E731
        er.kruskal(range(9), range(5, 14), range(3, 12), method="monte_carlo", progress=note)
        assert [one.num_threads for one in blas._libraries()] == before
    assert seen == ({1} if before else set())


def test_the_last_of_overlapping_threads_restores_it(libraries, other_thread):
    with blas.one_thread():
        other_thread()
        assert libraries[0].num_threads == 1
    assert libraries[0].num_threads == 7


@pytest.mark.parametrize("while_setting", [1, 7, None])
def test_an_interrupt_at_any_step_restores_it(libraries, while_setting):
    libraries[1].interrupts.append(while_setting)
    with pytest.raises(KeyboardInterrupt), blas.one_thread():
        if while_setting is None:
            raise KeyboardInterrupt
    assert [one.num_threads for one in libraries] == [7, 7]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_meanwhile_has_the_original_setting(libraries, other_thread):
    if not (child := os.fork()):
        at_first = libraries[0].num_threads
        with blas.one_thread():
            inside = libraries[0].num_threads
        os._exit((at_first, inside, libraries[0].num_threads) != (7, 1, 7))
    assert os.waitpid(child, 0)[1] == 0
    assert libraries[0].num_threads == 1
