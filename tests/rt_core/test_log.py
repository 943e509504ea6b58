import json
import math
import tracemalloc
from pathlib import Path

import jsonschema
import pytest
from mcap.reader import make_reader

from rt_core.errors import InputError
from rt_core.frames import TABLE_AXES
from rt_core.log import FORMAT_VERSION, Header, LogReader, LogWriter
from rt_core.messages import Decision, Frame, Layout, Measurement

HEADER = {"name": "test", "rig": "sim", "layout": Layout(TABLE_AXES)}


def test_the_mcap_library_alone_reads_it_and_every_message_fits_its_schema(short_run):
    validators, topics = {}, set()
    with short_run.log.open("rb") as file:
        for schema, channel, message in make_reader(file).iter_messages():
            assert b"$ref" not in schema.data
            if schema.id not in validators:
                validators[schema.id] = jsonschema.Draft202012Validator(json.loads(schema.data))
            validators[schema.id].validate(json.loads(message.data))
            topics.add(channel.topic)
    assert {"/tick", "/truth", "/board", "/sensor/igps/position_m"} <= topics


def test_the_header_says_how_to_repeat_the_run(short_run):
    header = LogReader(short_run.log).header
    assert (header.format_version, header.seed) == (FORMAT_VERSION, 1)
    assert header.package_version
    assert header.scenario["vehicle"]["mass_kg"] == 26


def test_values_keep_every_bit_and_nan_survives():
    reading = Measurement("igps", "position_m", (0.1 + 0.2, math.nan), 1, 2)
    with LogWriter(Path("a.mcap"), Header(**HEADER)) as log:
        log.write(Frame([reading], Decision(2, "idle")))
    (frame,) = LogReader(Path("a.mcap")).frames()
    assert frame.inbox[0].value[0] == 0.1 + 0.2
    assert math.isnan(frame.inbox[0].value[1])


@pytest.mark.parametrize("share", [0.2, 0.5, 0.77])
def test_a_log_cut_anywhere_opens_as_far_as_it_goes(short_run, share):
    data = short_run.log.read_bytes()
    Path("cut.mcap").write_bytes(data[: int(share * len(data))])
    log = LogReader(Path("cut.mcap"))
    times = [frame.decision.t_ns for frame in log.frames()]
    assert not log.complete
    assert times == [n * 10_000_000 for n in range(len(times))]
    assert len(times) > share * short_run.summary["ticks"] - 100


def test_damage_in_the_middle_is_named(short_run):
    data = bytearray(short_run.log.read_bytes())
    data[len(data) // 2] ^= 0xFF
    Path("bad.mcap").write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        list(LogReader(Path("bad.mcap")).frames())


def test_a_log_from_a_later_airbed_asks_for_an_upgrade():
    LogWriter(Path("new.mcap"), Header(format_version=FORMAT_VERSION + 1, **HEADER)).close()
    with pytest.raises(InputError, match="upgrade"):
        LogReader(Path("new.mcap"))


def test_a_log_is_never_overwritten():
    Path("mine.mcap").write_text("precious")
    with pytest.raises(InputError, match="already exists"):
        LogWriter(Path("mine.mcap"), Header(**HEADER))
    assert Path("mine.mcap").read_text() == "precious"


def test_the_index_of_a_long_log_is_complete_and_is_not_kept_in_memory():
    def write(ticks):
        for t_ns in ticks:
            log.write(Frame([], Decision(t_ns, "idle")))

    with LogWriter(Path("long.mcap"), Header(**HEADER), flush_period_ns=1) as log:
        write(range(1000))
        tracemalloc.start()
        write(range(1000, 3000))
        kept_bytes = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
    assert kept_bytes < 20_000
    assert [each.name for each in Path().glob("*.*")] == ["long.mcap"]
    with Path("long.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        summary = reader.get_summary()
        assert len(summary.chunk_indexes) == summary.statistics.chunk_count == 3000
        assert [each.log_time for _, _, each in reader.iter_messages()] == list(range(3000))


def test_the_inboxes_alone_are_those_of_the_frames(short_run):
    log = LogReader(short_run.log)
    assert list(log.inboxes()) == [(each.decision.t_ns, each.inbox) for each in log.frames()]
