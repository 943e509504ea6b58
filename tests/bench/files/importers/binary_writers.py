"""Writes one flight in each binary format, with the variations that such files really have.

A writer takes a path without a suffix, t, x, y and heading in SI, and a `random.Random`. It gives
the file and the options that import it. NaN in x, y and heading is a dropout.
"""

import struct
import warnings
from functools import cache, partial
from pathlib import Path

import h5py
import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.io import savemat

PER_SI = {"s": 1, "ms": 1e3, "m": 1, "cm": 1e2, "mm": 1e3, "rad": 1, "deg": 180 / np.pi}


def in_some_units(t, x, y, heading, random):
    """Name, unit and values of time, x, y and heading."""
    length = random.choice(["m", "cm", "mm"])
    names = random.choice(["t", "time"]), "x", "y", random.choice(["psi", "yaw", "heading"])
    units = random.choice(["s", "ms"]), length, length, random.choice(["rad", "deg"])
    values = t, x, y, heading
    return [(n, u, v * PER_SI[u]) for n, u, v in zip(names, units, values, strict=True)]


def shuffled(items, random):
    return random.sample(list(items), len(items))


def with_units_in_names(*flight):
    return {f"{n}_{u}": v for n, u, v in shuffled(in_some_units(*flight), flight[-1])}


def as_matrix(*flight):
    """The matrix, either way round, and the options that number its columns."""
    random, columns = flight[-1], in_some_units(*flight)
    order = shuffled(range(4), random)
    matrix = np.column_stack([columns[n][2] for n in order])
    options = [f"--{k}={order.index(n) + 1}" for n, k in enumerate(["time", "x", "y", "heading"])]
    options += [
        f"--{k}-unit={columns[n][1]}" for n, k in ((0, "time"), (1, "length"), (3, "angle"))
    ]
    return matrix.T if len(matrix) > 4 and random.random() < 0.5 else matrix, options


def as_records(columns):
    return np.rec.fromarrays(list(columns.values()), names=list(columns)).view(np.ndarray)


def save_v73(name, variables):
    """As MATLAB lays it out: a text block first, structs as groups, and arrays transposed."""

    def put(group, table):
        for key, value in table.items():
            if isinstance(value, dict):
                put(group.create_group(key), value)
            else:
                group[key] = np.atleast_2d(value.T)
                group[key].attrs["MATLAB_class"] = np.bytes_("double")

    with h5py.File(name, "w", userblock_size=512) as file:
        put(file, variables)
    with Path(name).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_objects(name, variables, version="v7"):
    with warnings.catch_warnings(action="ignore"):
        pytest.importorskip("matio").save_to_mat(str(name), variables, version=version)


def matlab_object(kind, **properties):
    return pytest.importorskip("matio.utils.matclass").MatlabOpaque(properties, kind)


def cells(*values):
    row = np.empty((1, len(values)), object)
    for number, value in enumerate(values):
        row[0, number] = np.array([value]) if isinstance(value, str) else value
    return row


def structs(*elements):
    row = np.empty((1, len(elements)), [(key, object) for key in elements[0]])
    for key in elements[0]:
        row[key] = cells(*(each[key] for each in elements))
    return row


def column(values):
    return np.reshape(values, (len(values), -1))


def timeseries(t, data, unit="", time_unit="seconds", name="unnamed", **time_info):
    """A matrix for each sample has its time last. `time_info` may replace the times."""
    is_time_first = np.ndim(data) < 3
    time_info = {"Time_": column(t), "Length": float(len(t)), "Units": time_unit} | time_info
    return matlab_object(
        "timeseries",
        Name=name,
        Data_=column(data) if is_time_first else data,
        Time_=np.zeros((0, 0)),
        IsTimeFirst_=np.bool_(is_time_first),
        DataInfo=matlab_object("tsdata.datametadata", Units=unit),
        TimeInfo=matlab_object("tsdata.timemetadata", **time_info),
    )


def duration(t):
    return matlab_object("duration", millis=1e3 * column(t))


def dates(t):
    return matlab_object("datetime", data=1e3 * column(t) + 1.7e12)


def table(variables, units=(), row_times=None):
    """With `row_times`, it is a timetable."""
    data = [column(each) if isinstance(each, np.ndarray) else each for each in variables.values()]
    rows, names = float(len(data[-1])), cells(*variables)
    if row_times is None:
        about = structs({"VariableUnits": cells(*units)})
        return matlab_object("table", data=cells(*data), varnames=names, nrows=rows, props=about)
    saved = {"data": cells(*data), "varNames": names, "numRows": rows, "varUnits": cells(*units)}
    saved |= {"dimNames": cells("Time", "Variables"), "rowTimes": row_times}
    return matlab_object("timetable", any=structs(saved))


def write_matlab(save, path, *flight):
    path, form = Path(f"{path}.mat"), flight[-1].choice(["loose", "struct", "matrix"])
    if form == "matrix":
        matrix, options = as_matrix(*flight)
        save(path, {"data": matrix})
        return path, options
    columns = with_units_in_names(*flight)
    save(path, columns if form == "loose" else {"run": columns})
    return path, []


def write_objects(make, path, *flight):
    path = Path(f"{path}.mat")
    save_objects(path, make(*flight), flight[-1].choice(["v7", "v7.3"]))
    return path, []


def as_timeseries(*flight):
    random, ((_, unit, t), *pose) = flight[-1], in_some_units(*flight)
    time_unit = {"s": "seconds", "ms": "milliseconds"}[unit]
    series = {
        name: timeseries(t, random.choice([values, values[None, None]]), unit, time_unit)
        for name, unit, values in shuffled(pose, random)
    }
    return random.choice([series, {"run": structs(series)}])


def as_table(*flight):
    names, units, values = zip(*shuffled(in_some_units(*flight), flight[-1]), strict=True)
    return {flight[-1].choice(["T", "log"]): table(dict(zip(names, values, strict=True)), units)}


def as_timetable(*flight):
    random = flight[-1]
    names, units, values = zip(*shuffled(in_some_units(*flight)[1:], random), strict=True)
    row_times = random.choice([duration, dates])(flight[0])
    return {"TT": table(dict(zip(names, values, strict=True)), units, row_times)}


def as_structure_with_time(*flight):
    pose = shuffled(in_some_units(*flight)[1:], flight[-1])
    signals = [{"values": column(v), "dimensions": 1.0, "label": f"{n}_{u}"} for n, u, v in pose]
    return {"scope": structs({"time": column(flight[0]), "signals": structs(*signals)})}


def write_npz(path, *flight):
    path, random = Path(f"{path}.npz"), flight[-1]
    columns, (matrix, options) = with_units_in_names(*flight), as_matrix(*flight)
    labelled = {"data": np.column_stack([*columns.values()]), "columns": np.array([*columns])}
    arrays, options = random.choice(
        [
            (columns, []),
            ({"log": as_records(columns)}, []),
            (labelled, []),
            ({"a": matrix}, options),
        ]
    )
    random.choice([np.savez, np.savez_compressed])(path, **arrays)
    return path, options


def write_npy(path, *flight):
    path, records = Path(f"{path}.npy"), as_records(with_units_in_names(*flight))
    array, options = flight[-1].choice([(records, []), as_matrix(*flight)])
    np.save(path, array)
    return path, options


def write_hdf5(path, *flight):
    path, random = Path(f"{path}.h5"), flight[-1]
    names, units, values = zip(*shuffled(in_some_units(*flight), random), strict=True)
    form, key = random.choice(["datasets", "compound", "matrix"]), random.choice(["units", "Unit"])
    with h5py.File(path, "w") as file:
        group = random.choice([file, file.create_group("run/mocap")])
        add = partial(group.create_dataset, compression=random.choice([None, "gzip"]))
        if form == "datasets":
            for name, unit, each in zip(names, units, values, strict=True):
                add(name, data=each).attrs[key] = random.choice([unit, np.bytes_(unit)])
        elif form == "compound":
            add("log", data=as_records(dict(zip(names, values, strict=True)))).attrs[key] = units
        else:
            add("log", data=np.column_stack(values)).attrs.update({"columns": names, key: units})
    return path, []


@cache
def typestore(is_ros1):
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.LATEST)
    tf = "geometry_msgs/TransformStamped[] transforms"
    store.register(get_types_from_msg(tf, "tf2_msgs/msg/TFMessage"))
    return store


class Bag:
    """Makes messages, and writes them in the order of their recording."""

    def __init__(self, storage="ros1"):
        self._storage, self._rows = storage, []
        self.store = typestore(storage == "ros1")

    def make(self, name, *values):
        package, _, kind = name.rpartition("/")
        return self.store.types[f"{package or 'geometry_msgs'}/msg/{kind}"](*values)

    def stamp(self, t_s):
        return self.make("builtin_interfaces/Time", *divmod(round(t_s * 1e9), 10**9))

    def header(self, t_s, frame="map"):
        return self.make(
            "std_msgs/Header", *[0] * (self._storage == "ros1"), self.stamp(t_s), frame
        )

    def turn(self, heading):
        return self.make("Quaternion", 0, 0, np.sin(heading / 2), np.cos(heading / 2))

    def pose(self, header, x, y, heading):
        pose = self.make("Pose", self.make("Point", x, y, 0), self.turn(heading))
        return self.make("PoseStamped", header, pose)

    def tf(self, header, x, y, heading, child="puck"):
        move = self.make("Transform", self.make("Vector3", x, y, 0), self.turn(heading))
        return self.make("tf2_msgs/TFMessage", [self.make("TransformStamped", header, child, move)])

    def add(self, topic, t_s, message):
        self._rows.append((1_700_000_000 * 10**9 + round(t_s * 1e9), topic, message))

    def write(self, path):
        if self._storage == "ros1":
            path, encode = Path(f"{path}.bag"), self.store.serialize_ros1
            writer = rosbag1.Writer(path)
        else:
            path, encode = Path(path), self.store.serialize_cdr
            plugin = rosbag2.StoragePlugin[self._storage]
            writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
        with writer:
            connections = {}
            for t_ns, topic, message in sorted(self._rows, key=lambda row: row[0]):
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=self.store)
                writer.write(connections[topic], t_ns, encode(message, kind))
        return path


def write_bag(path, t, x, y, heading, random):
    """The stamps are on the recorder's clock, or on that of a slow simulation."""
    bag = Bag(random.choice(["ros1", "SQLITE3", "MCAP"]))
    topic, make = random.choice([("/pose", bag.pose), ("/tf", bag.tf)])
    start_s, slowness = random.choice([(1.7e9, 1), (10, 2)])
    for t_s, *pose in zip(t - t[0], x, y, heading, strict=True):
        if np.isfinite(pose).all():
            bag.add(topic, slowness * t_s + 0.003, make(bag.header(start_s + t_s), *pose))
    return bag.write(path), []


def ulog_message(kind, data):
    return struct.pack("<HB", len(data), ord(kind)) + data


def ulog_of(t, x, y, heading):
    """Positions in north-east-down, as single-precision numbers."""
    fields = b"uint64_t timestamp;float x;float y;float z;float heading;bool xy_valid;"
    start = b"ULog\x01\x12\x35\x01" + bytes(8)
    start += ulog_message("F", b"vehicle_local_position:" + fields)
    start += ulog_message("F", b"actuator_motors:uint64_t timestamp;float[3] control;")
    start += ulog_message("A", b"\0\0\0vehicle_local_position")
    start += ulog_message("A", b"\0\1\0actuator_motors")
    rows = zip(np.round(1e6 * t).astype(int), y, x, 0 * t, np.pi / 2 - heading, strict=True)
    packed = (struct.pack("<HQ4f?", 0, *row, np.isfinite(row[1])) for row in rows)
    return start + b"".join(ulog_message("D", each) for each in packed)


def write_ulog(path, t, x, y, heading, random):
    path = Path(f"{path}.ulg")
    path.write_bytes(ulog_of(t - t[0] + random.randint(1, 500), x, y, heading))
    return path, []


WRITERS = {
    "MATLAB v5": partial(write_matlab, savemat),
    "MATLAB v7.3": partial(write_matlab, save_v73),
    "MATLAB timeseries": partial(write_objects, as_timeseries),
    "MATLAB table": partial(write_objects, as_table),
    "MATLAB timetable": partial(write_objects, as_timetable),
    "Simulink structure with time": partial(write_objects, as_structure_with_time),
    "npz": write_npz,
    "npy": write_npy,
    "HDF5": write_hdf5,
    "ROS bag": write_bag,
    "ULog": write_ulog,
}
