import threading
from concurrent.futures import ThreadPoolExecutor

from hdrstudio.core.runtime.threads import lazy_property


def test_two_instances_work_out_a_lazy_property_side_by_side_and_only_once():
    both = threading.Barrier(2, timeout=20)

    class Pair:
        @lazy_property
        def arrival(self):
            return both.wait()

    pairs = Pair(), Pair()
    with ThreadPoolExecutor(2) as pool:
        arrivals = list(pool.map(lambda pair: pair.arrival, pairs))
    assert sorted(arrivals) == [0, 1]
    assert [pair.arrival for pair in pairs] == arrivals
