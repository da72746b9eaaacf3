import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from nmi_desktop.runtime.cache import Cache
from nmi_desktop.runtime.progress import Cancelled, Progress

MEGABYTE = np.zeros(2**20, dtype=np.uint8)


def test_the_least_recently_used_value_goes_first():
    cache = Cache(int(2.5 * 2**20))
    cache.put("a", MEGABYTE)
    cache.put("b", MEGABYTE)
    cache.peek("a")
    cache.put("c", MEGABYTE)
    assert [cache.peek(key) is not None for key in "abc"] == [True, False, True]


def test_only_one_oversized_value_stays_and_it_evicts_no_small_one():
    cache = Cache(2**19)
    cache.put("small", 1)
    cache.put("first", MEGABYTE)
    cache.put("second", MEGABYTE)
    assert [cache.peek(k) is not None for k in ("small", "first", "second")] == [True, False, True]


def test_a_second_thread_waits_for_the_first_but_can_be_cancelled():
    cache, entered, release = Cache(), threading.Event(), threading.Event()

    def slow():
        entered.set()
        release.wait()
        return "first"

    with ThreadPoolExecutor(2) as pool:
        pool.submit(cache.get, "key", slow)
        entered.wait()
        waiter = pool.submit(cache.get, "key", lambda: "second")
        impatient = Progress()
        impatient.cancel()
        with pytest.raises(Cancelled):
            cache.get("key", lambda: "third", impatient)
        release.set()
        assert waiter.result() == "first"


def test_a_failed_computation_can_be_tried_again():
    cache = Cache()
    with pytest.raises(ZeroDivisionError):
        cache.get("key", lambda: 1 / 0)
    assert cache.get("key", lambda: 2) == 2
