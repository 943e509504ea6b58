from contextlib import closing
from itertools import cycle

import pytest

from rt_core.errors import InputError
from rt_core.log import LogReader
from rt_core.telemetry import Publisher, Subscriber
from tests.support import wait_until


def test_each_subscriber_gets_the_newest_of_every_topic(short_run):
    log = LogReader(short_run.log)
    frames = list(log.frames())
    with closing(Publisher(log.header)) as publisher:
        assert publisher.address.startswith("tcp://127.0.0.1:")
        subscribers, warm_up = [Subscriber(publisher.address) for _ in range(2)], cycle(frames[:5])
        for each in subscribers:
            wait_until(lambda each=each: publisher.write(next(warm_up)) or each.newest(0.01))
        for frame in frames[5:150]:
            publisher.write(frame)
        for each in subscribers:
            newest = {"/tick": {"decision": {"t_ns": 0}}}
            while newest["/tick"]["decision"]["t_ns"] != frames[149].decision.t_ns:
                newest |= wait_until(each.newest)
            assert newest["/header"]["name"] == "nps-circle"
            assert {"/truth", "/board", "/sensor/igps/position_m"} <= set(newest)
            each.close()


def test_a_bad_address_says_what_one_looks_like():
    with pytest.raises(InputError, match=r"tcp://127\.0\.0\.1"):
        Subscriber("nonsense")
