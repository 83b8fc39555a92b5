import gzip
import json

import pytest

from hump_advisor.recording.opening import open_source
from hump_config.errors import InputError
from hump_hwio.events import parse_event
from tests.support.recordings import DATA, steps_of

LIST = "cut,track,type,mass_t\n1,12,gondola,88.5\n2,3,tank,30\n"


@pytest.fixture
def read(tmp_path, reference):
    def read(content, **options):
        path = tmp_path / "log"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        source = open_source(path, reference.yard, **options)
        return steps_of(source), list(source.warnings)

    return read


@pytest.fixture(scope="module")
def lines():
    return gzip.decompress((DATA / "session.jsonl.gz").read_bytes()).decode().splitlines()[:3000]


def events_of(steps):
    return [event for step in steps for event in step.events if event.type != "tick"]


def test_json_lines_give_a_step_for_each_tick(read, lines):
    steps, warnings = read(gzip.compress("\n".join(lines).encode()))
    expected = [parse_event(json.loads(line)) for line in lines]
    assert [step.now for step in steps] == [event.t for event in expected if event.type == "tick"]
    assert [event for step in steps for event in step.events] == expected[: sum(len(s.events) for s in steps)]
    assert not warnings


def test_a_log_without_ticks_is_stepped_as_if_it_had_them(read, lines):
    with_ticks, _ = read("\n".join(lines))
    without, _ = read("\n".join(line for line in lines if '"tick"' not in line))
    count = min(len(with_ticks), len(without)) - 1
    assert count > 1000 and without[1:count] == with_ticks[1:count]


def test_a_cut_off_archive_is_read_up_to_the_cut(read, lines):
    data = gzip.compress("\n".join(lines).encode())
    steps, warnings = read(data[: len(data) * 3 // 4])
    assert len(steps) > 100 and "cut off" in warnings[-1]


def test_a_table_with_a_column_for_each_field_equals_the_json(read, lines):
    rows = [json.loads(line) for line in lines]
    columns = list(dict.fromkeys(key for row in rows for key in row))

    def cell(value):
        text = "" if value is None else value if isinstance(value, str) else json.dumps(value)
        return '"' + text.replace('"', '""') + '"'

    table = [",".join(columns), *(",".join(cell(row.get(column)) for column in columns) for row in rows)]
    assert read("\r\n".join(table)) == read("\n".join(lines))


def test_a_loggers_export_with_dates_decimal_commas_and_one_value_column(read, tmp_path):
    (tmp_path / "2104.csv").write_text(LIST)
    rows = [
        "Дата;Время;Тип;Устройство;Значение;head_m;speed_kmh",
        "21.12.2026;6:05:00,000;train;2104;2104.csv;-90,5",
        "21.12.2026;6:05:00,100;;C-crest;1",
        "21.12.2026;6:05:00,200;;V1-1;5,25",
        "21.12.2026;6:05:00,300;RADAR;V1-1;;;18",
        "21.12.2026;6:05:00,400;;R1-1a;3",
        "21.12.2026;6:05:00,500;;S1-1;Left",
        "21.12.2026;6:05:00,600;track;5;",
        "21.12.2026;6:05:00,700;door;7;open",
    ]
    steps, warnings = read("\r\n".join(rows).encode("cp1251"))
    train, circuit, radar, in_kmh, retarder, switch, track = events_of(steps)
    assert (train.id, train.head_m, [cut.track for cut in train.cuts]) == ("2104", -90.5, ["12", "3"])
    assert (circuit.occupied, radar.speed_mps, in_kmh.speed_mps) == (True, 5.25, 5.0)
    assert (retarder.stage, switch.position, track.occupied_from_m) == (3, "left", None)
    assert circuit.t - train.t == pytest.approx(0.1, abs=1e-6)
    assert len(warnings) == 1 and "unknown types were ignored: 'door'" in warnings[0]


def test_bad_rows_are_skipped_and_named_by_line(read):
    rows = ["t,type,id,value,head_m", "1,,V1-1,3", "x,,V1-1,3", "2,,V9,3", "2,,V1-1,fast", "2,,V1-1,nan"]
    steps, warnings = read("\n".join([*rows, "2,train,7,../list.csv,0", "3,,V1-1,4"]))
    assert [event.speed_mps for event in events_of(steps)] == [3, 4]
    assert [warning.split(", ")[1].split(":")[0] for warning in warnings] == [
        f"line {n}" for n in range(3, 8)
    ]
    assert "the log's own folder" in warnings[-1]


def test_a_stray_time_is_skipped_and_a_night_is_not_stepped_through(read):
    steps, warnings = read("t,id,value\n1,V1-1,1\n9000000,V1-1,2\n2,V1-1,3\n40000,V1-1,4\n40001,V1-1,5\n")
    assert [event.speed_mps for event in events_of(steps)] == [1, 3, 4, 5]
    assert len(steps) < 2500 and steps[-1].now == 40001 and "far ahead" in warnings[0]


def test_a_cut_list_can_be_given_beside_the_log(read, tmp_path):
    (tmp_path / "night.csv").write_text(LIST)
    steps, _ = read("t,id,value\n5,pusher,0\n", cut_list=tmp_path / "night.csv", head_m=-80)
    assert [(e.type, e.t) for e in steps[0].events] == [("train", 5), ("pusher", 5), ("tick", 5)]
    with pytest.raises(InputError, match="--head-m"):
        read("t,id,value\n5,pusher,0\n", cut_list=tmp_path / "night.csv")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LIST, "line 1: expected JSON lines, or a CSV header"),
        ("t,type\n", "no field event"),
        ("{x\n", "line 1"),
    ],
)
def test_a_file_with_no_events_is_bad_input(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "Hump 2, night shift\n\nsep=;\n;;Readings\nTime;Device;Speed (m/s)\n1200,5;V1-1;5,25\n1202;V1-1;-2",
        'time,id,speedKmh\n"1,200.5",V1-1,18.9\n"1,202",V1-1,−7.2',
        "t;id;value\n1.200,5;V1-1;5,25 m/s\n1.202;V1-1;-7,2 km/h",
        "t\tid\tvalue\n1 200,5 s\tV1-1\t５.２５\n1\u00a0202\tV1-1\t-2",
        "t|id|value\n0:20:00.5|V1-1|5.25\n00:20:02|V1-1|-2",
        '// exported\n[\n{"t": 1200.5, "type": "radar", "id": "V1-1", "speed_mps": 5.25},\n'
        '{"t": 1202, "type": "radar", "id": "V1-1", "speed_mps": -2}\n]',
    ],
)
def test_titles_units_and_other_spellings_give_the_same_events(read, content):
    steps, warnings = read(content)
    found = [number for event in events_of(steps) for number in (event.t, event.speed_mps)]
    assert found == pytest.approx([1200.5, 5.25, 1202, -2]) and not warnings


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("23:59:59.5", "0:00:01"),
        ("2026/12/21 23:59:59.5", "2026/12/22 00:00:01"),
        ("21/12/2026 23:59:59.5", "22/12/2026 00:00:01"),
        ("12/21/2026 23:59:59.5", "12/22/2026 00:00:01"),
    ],
)
def test_a_log_runs_past_midnight(read, first, second):
    before, after = events_of(read(f"time,id,value\n{first},V1-1,1\n{second},V1-1,1")[0])
    assert after.t - before.t == 1.5


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("01/02/2026 06:05:00,V1-1,1", "line 2: .* day or month first"),
        ("1,V1-1,5,25", "line 2: .* decimal comma"),
        ("1,V1-1,5 mph", "line 2: .* cannot read"),
        ("\n".join(f"{t},V1-1,1" for t in range(60, 0, -1)), "not in order of time"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_cause(read, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(f"t,id,value\n{rows}")
