"""What kernels are built on: threads, the barrier, the parallel loop and the heap."""

import re
import threading
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import CancelledError
from hdc_server.kernels.runtime.barrier import barrier_wait
from hdc_server.kernels.runtime.heap import heap_clear, heap_min, heap_pop, heap_push, new_heap
from hdc_server.kernels.runtime.jit import kernel
from hdc_server.kernels.runtime.parallel import Parallel
from hdc_server.kernels.runtime.threads import ThreadPool


@pytest.fixture
def pool():
    with closing(ThreadPool(3)) as pool:
        yield pool


@kernel(allocates=False)
def count_arrivals(thread_id, thread_count, barrier, arrived):
    arrived[thread_id] = 1
    barrier_wait(barrier, thread_count)
    return arrived[0] + arrived[1] + arrived[2]


def test_a_thread_that_cannot_start_makes_the_group_smaller(pool, monkeypatch):
    allowed = [threading.Thread.start]

    def start(thread):
        if not allowed:
            raise RuntimeError("can't start new thread")
        allowed.pop()(thread)

    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", start)
        with pool.group(3) as group:
            assert group.run(count_arrivals, group.barrier, np.zeros(3)) == [2, 2]
    with pool.group(3) as group:
        assert group.run(count_arrivals, group.barrier, np.zeros(3)) == [3, 3, 3]


@pytest.mark.parametrize("failing", range(3))
def test_a_thread_that_fails_releases_the_others_from_the_barrier(pool, failing):
    def task(thread_id, *arguments):
        if thread_id == failing:
            raise MemoryError
        return count_arrivals(thread_id, *arguments)

    with pool.group(3) as group:
        with pytest.raises(MemoryError):
            group.run(task, group.barrier, np.zeros(3))
        assert group.run(count_arrivals, group.barrier, np.zeros(3)) == [3, 3, 3]


@kernel
def sum_of_squares(start, end, values):
    return (values[start:end] ** 2).sum()


def test_a_reduction_rounds_the_same_for_any_number_of_threads(pool):
    values = np.random.default_rng(0).lognormal(0, 3, 200_001)
    serial, threaded = (
        Parallel(threads, Cancellation()).for_blocks(sum_of_squares, len(values), values)
        for threads in (ThreadPool(1), pool)
    )
    assert serial == threaded
    assert len(serial) > 3
    assert sum(serial) == pytest.approx(values @ values)


def test_a_loop_over_nothing(pool):
    assert Parallel(pool, Cancellation()).for_blocks(sum_of_squares, 0, np.zeros(0)) == []


def test_each_thread_has_its_own_scratch(pool):
    def is_own(_start, _end, owner):
        return owner == threading.get_ident()

    loop = Parallel(pool, Cancellation()).for_blocks
    assert loop(is_own, 500, block_size=1, scratch=threading.get_ident) == [True] * 500


def test_a_cancelled_loop_starts_no_more_blocks(pool):
    cancellation, started = Cancellation(), []

    def body(start, _end):
        started.append(start)
        cancellation.cancel()

    with pytest.raises(CancelledError):
        Parallel(pool, cancellation).for_blocks(body, 1000, block_size=1)
    assert len(started) <= 3


@kernel(allocates=False)
def push_then_pop(heap, nodes, keys, limit, popped):
    for index in range(len(nodes)):
        heap_push(heap, nodes[index], keys[index])
    count = 0
    while heap_min(heap) < limit:
        popped[count] = heap_pop(heap)[0]
        count += 1
    heap_clear(heap)
    return count


def test_a_reused_heap_gives_each_node_once_by_its_least_key():
    rng, heap, popped = np.random.default_rng(0), new_heap(40), np.empty(40, int)
    for limit in (0.2, np.inf, 0.05, np.inf):
        nodes, keys, least = rng.integers(40, size=150), rng.random(150), np.full(40, np.inf)
        np.minimum.at(least, nodes, keys)
        count = push_then_pop(heap, nodes, keys, limit, popped)
        assert popped[:count].tolist() == least.argsort()[: np.sum(least < limit)].tolist()


def test_the_documented_kernel_runs():
    page = (Path(__file__).parents[2] / "docs" / "kernels.md").read_text("utf-8")
    [example], names = re.findall(r"```python\n(.*?)```", page, re.DOTALL), {}
    exec(example, names)
    assert names["heaviest"].tolist() == [2, 3, 3]
