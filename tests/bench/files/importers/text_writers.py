"""Writes one flight in each text format, and as a workbook.

A writer takes a path with no suffix, times from 0 at a steady rate, poses in SI with NaN for a
dropout, and a `random.Random`. It gives the file and the options that import it. Positions and
headings keep six decimals, and times keep whole milliseconds at least.
"""

import zipfile
from datetime import datetime, timedelta
from xml.sax.saxutils import escape, quoteattr

import numpy as np

EPOCH_S = 1_700_000_000


def _saved(path, suffix, lines, rng, encodings=("utf-8",)):
    path = path.with_name(path.name + suffix)
    ending = rng.choice(["\n", "\r\n"])
    path.write_bytes((ending.join(lines) + ending).encode(rng.choice(encodings)))
    return path


def _cells(*columns, lost="", decimals=6):
    return [
        [f"{value:.{decimals}f}" if value == value else lost for value in row]
        for row in np.column_stack(columns).tolist()
    ]


def _joined(rows, separator, decimal_mark="."):
    return [separator.join(row).replace(".", decimal_mark) for row in rows]


def _rate_hz(t):
    return (len(t) - 1) / (t[-1] - t[0])


def _about_z(heading):
    return 0 * heading, 0 * heading, np.sin(heading / 2), np.cos(heading / 2)


def _seen(t, x, y, heading):
    return (np.asarray(column)[np.isfinite(x)] for column in (t, x, y, heading))


def write_delimited(path, t, x, y, heading, rng):
    separator, mark = rng.choice([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", ".")])
    unit, scale = rng.choice([("m", 1), ("mm", 1e3)])
    lost = "nan" if separator == " " else rng.choice(["", "NaN"])
    names = rng.choice(
        [f"t_s x_{unit} y_{unit} yaw_rad", f"Time(s) X({unit}) Y({unit}) Heading(rad)"]
    )
    rows = _joined(_cells(t, scale * x, scale * y, heading, lost=lost), separator, mark)
    lines = [*rng.choice([[], ["Run 3", ""]]), separator.join(names.split()), *rows]
    return _saved(path, ".csv", lines, rng, ["utf-8", "utf-8-sig", "utf-16"]), []


def write_tum(path, t, x, y, heading, rng):
    t, x, y, heading = _seen(t, x, y, heading)
    names = "# timestamp tx ty tz qx qy qz qw"
    headers = [[names], ["# ground truth trajectory", "# file: 'run 1.bag'", names]]
    # With no header, only a vehicle that has turned shows where w is.
    headers += [[]] * bool(np.abs(np.sin(heading / 2)).std() > 0.01)
    rows = _cells(t + rng.choice([0, EPOCH_S]), x, y, 0.1 + 0 * t, *_about_z(heading), decimals=7)
    return _saved(path, ".txt", [*rng.choice(headers), *_joined(rows, " ")], rng), []


def write_euroc(path, t, x, y, heading, rng):
    t, x, y, heading = _seen(t, x, y, heading)
    names = [f"p_RS_R_{axis} [m]" for axis in "xyz"] + [f"q_RS_{axis} []" for axis in "wxyz"]
    *vector, w = _about_z(heading)
    columns, time = [x, y, 0.1 + 0 * t, w, *vector], "#timestamp [ns]"
    if rng.random() < 0.5:
        others = ("v_RS_R", "m s^-1"), ("b_w_RS_S", "rad s^-1"), ("b_a_RS_S", "m s^-2")
        names += [f"{name}_{axis} [{unit}]" for name, unit in others for axis in "xyz"]
        columns, time = [*columns, np.full((len(t), 9), 0.01)], "#timestamp"
    start_ns = rng.choice([0, EPOCH_S * 10**9])
    rows = [
        ",".join([str(start_ns + round(1e9 * t_s)), *row])
        for t_s, row in zip(t.tolist(), _cells(*columns, decimals=7), strict=True)
    ]
    return _saved(path, ".csv", [rng.choice([",", ", "]).join([time, *names]), *rows], rng), []


def _stamped(lines, t, rng):
    start = datetime(2020, 1, 1, *rng.choice([(14, 2, 10), (23, 59, 59)]))
    moments = (start + timedelta(seconds=float(t_s)) for t_s in t)
    return [
        f"{moment.time().isoformat('milliseconds')} -> {line}"
        for moment, line in zip(moments, lines, strict=True)
    ]


def _banner(rng):
    boot = ["⸮⸮$⸮!", "rst:0x1 (POWERON_RESET),boot:0x13", "Tracker 2 ready at 115200 baud"]
    return rng.choice([[], boot])


def write_serial_monitor(path, t, x, y, heading, rng):
    separator, lines = rng.choice([",", ", ", "\t", ";"]), _banner(rng)
    options = ["--time=2", "--x=3", "--y=4", "--heading=5", "--time-unit=ms"]
    if rng.random() < 0.5:
        lines, options = [*lines, separator.join(["time_ms", "x", "y", "yaw"])], []
    times = [0] * len(lines) + list(t)
    lines += _joined(_cells(5000 + 1e3 * t, x, y, heading, lost="nan"), separator)
    return _saved(path, ".txt", _stamped(lines, times, rng), rng), options


def write_serial_plotter(path, t, x, y, heading, rng):
    separator, colon = rng.choice([",", ", ", "\t", " "]), rng.choice([":", ": "])
    form = separator.join(f"{name}{colon}{{}}" for name in ("t", "x", "y", "yaw"))
    banner = _banner(rng)
    lines = banner + [form.format(*row) for row in _cells(t, x, y, heading, lost="nan")]
    if rng.random() < 0.5:
        lines = _stamped(lines, [0] * len(banner) + list(t), rng)
    return _saved(path, ".txt", lines, rng), []


def labview_lines(segments, x_columns="One", names=("x", "y", "theta"), separator="\t", mark="."):
    """A segment is its header's tags, each with a value or a value a channel, and its rows."""
    step = 2 if x_columns == "Multi" else 1
    rows = [
        ["LabVIEW Measurement", ""],
        ["Writer_Version", "2"],
        ["Separator", "Tab" if separator == "\t" else "Comma"],
        ["Decimal_Separator", "."],
        ["X_Columns", x_columns],
        ["***End_of_Header***", ""],
    ]
    heads = [cell for name in names for cell in ["X_Value", name][-step:]]
    for tags, data in segments:
        rows += [["", ""], ["Channels", str(len(names))]]
        for tag, value in ({"Samples": len(data), "Date": "2020/01/02"} | tags).items():
            values = value if isinstance(value, list) else [value] * len(names)
            rows.append([tag, *(cell for each in values for cell in [str(each), ""][:step])])
        rows += [["***End_of_Header***", ""], ["X_Value"] * (2 - step) + heads + ["Comment"], *data]
    return _joined(rows, separator, mark)


def write_labview(path, t, x, y, heading, rng):
    x_columns, restarts = rng.choice(["One", "Multi", "No"]), rng.random() < 0.5
    segments = []
    for rows in np.array_split(np.arange(len(t)), rng.choice([1, 3])):
        own = t[rows] - restarts * t[rows[0]]
        data = _cells(own, x[rows], y[rows], heading[rows], lost="NaN")
        if x_columns == "Multi":
            data = [[cell for value in row[1:] for cell in (row[0], value)] for row in data]
        elif x_columns == "No":
            data = [["", *row[1:]] for row in data]
        data[0].append("valves armed")
        began = datetime(2020, 1, 2, 10) + timedelta(seconds=float(t[rows[0]]))
        tags = {"Time": began.time(), "X0": f"{own[0]:.16E}", "Delta_X": f"{1 / _rate_hz(t):.9f}"}
        segments.append((tags, data))
    separator, mark = rng.choice([("\t", "."), ("\t", ","), (",", ".")])
    lines = labview_lines(segments, x_columns, separator=separator, mark=mark)
    return _saved(path, ".lvm", lines, rng), []


def write_motive(path, t, x, y, heading, rng):
    unit, scale = rng.choice([("Meters", 1), ("Millimeters", 1e3)])
    _, zero, sine, cosine = _about_z(heading)
    rows = _cells(t, zero, sine, zero, cosine, scale * x, scale * (0.1 + zero), -scale * y)
    lines = [
        f"Format Version,1.23,Rotation Type,Quaternion,Length Units,{unit}",
        "",
        ",Type" + ",Rigid Body" * 7,
        ",Name" + ",puck" * 7,
        ",ID" + ",1" * 7,
        "," + ",Rotation" * 4 + ",Position" * 3,
        "Frame,Time (Seconds),X,Y,Z,W,X,Y,Z",
        *(",".join([str(frame), *row]) for frame, row in enumerate(rows)),
    ]
    return _saved(path, ".csv", lines, rng), []


def write_old_motive(path, t, x, y, heading, rng):
    _, zero, sine, cosine = _about_z(heading)
    rows = _cells(t, x, 0.1 + zero, -y, zero, sine, zero, cosine, np.degrees(heading), zero, zero)
    lines = ['comment,"frame, index, time"', "righthanded", "info,version,1.1"]
    lines += [f"info,framecount,{len(t)}", "info,rigidbodycount,2"]
    lines += ['rigidbody,"dock",1,1,0.1,0,0', 'rigidbody,"puck",2,1,0.1,0,0']
    for frame, (t_s, *pose) in enumerate(rows):
        bodies = ["1,3,0.1,3,0,0,0,1,0,0,0"] * (rng.random() < 0.8)
        bodies += [",".join(["2", *pose])] * bool(pose[0])
        lines.append(",".join([f"frame,{frame},{t_s},{len(bodies)}", *bodies, "1,4,4,4,7,Marker"]))
        lines.append(f'rigidbody,{frame},{t_s},"puck",2,0,1,5.1,0.1,-5.5,1')
    return _saved(path, ".csv", lines, rng), ["--body=puck"]


def write_vicon(path, t, x, y, heading, rng):
    unit, scale = rng.choice([("rad", 1), ("deg", 180 / np.pi)])
    turn = scale * np.angle(np.exp(1j * heading))
    rows = _cells(0 * x, 0 * x, turn, 1e3 * x, 1e3 * y, 100 + 0 * x)
    lines = ["Objects", f"{_rate_hz(t):.9g}", ",,Global Angle puck:puck,,,,,"]
    lines += ["Frame,Sub Frame,RX,RY,RZ,TX,TY,TZ", f",,{unit},{unit},{unit},mm,mm,mm"]
    lines += [",".join([str(frame), "0", *row]) for frame, row in enumerate(rows, 1)]
    return _saved(path, ".csv", lines, rng, ["utf-8", "utf-8-sig"]), []


def write_qualisys(path, t, x, y, heading, rng):
    zero, cosine, sine = 0 * x, np.cos(heading), np.sin(heading)
    matrix = cosine, sine, zero, -sine, cosine, zero, zero, zero, 1 + zero
    body = np.column_stack(
        [1e3 * x, 1e3 * y, 100 + zero, zero, zero, np.degrees(heading), 0.4 + zero, *matrix]
    )
    body[np.isnan(x)] = [0] * 6 + [-1] + [0] * 9
    leading = rng.choice([{}, {"Frame": 1 + np.arange(len(t)), "Time": t}])
    names = [*leading, "puck X", "Y", "Z", "Roll", "Pitch", "Yaw", "Residual"]
    lines = [f"NO_OF_FRAMES\t{len(t)}", f"FREQUENCY\t{_rate_hz(t):.9g}", "BODY_NAMES\tpuck"]
    lines += ["\t".join(names + [f"Rot[{n}]" for n in range(9)])]
    return _saved(path, ".tsv", lines + _joined(_cells(*leading.values(), body), "\t"), rng), []


def _sheet_cell(value):
    """NaN is an error cell, and a string that begins with `<` is a cell's own XML."""
    if value is None:
        return "<c/>"
    if isinstance(value, str):
        inline = f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return value if value.startswith("<") else inline
    return f"<c><v>{value}</v></c>" if value == value else '<c t="e"><v>#N/A</v></c>'


def save_workbook(path, sheets):
    """`sheets` gives each name its rows. Style 1 is a date with a time, and 2 a time of day."""
    schemas = "http://schemas.openxmlformats.org"
    main = f'xmlns="{schemas}/spreadsheetml/2006/main"'
    related = f"{schemas}/officeDocument/2006/relationships"

    def relationships(*targets):
        links = "".join(
            f'<Relationship Id="r{n}" Type="{related}/{kind}" Target="{target}"/>'
            for n, (kind, target) in enumerate(targets)
        )
        return (
            f'<Relationships xmlns="{schemas}/package/2006/relationships">{links}</Relationships>'
        )

    listed = "".join(
        f'<sheet name={quoteattr(name)} sheetId="{n + 1}" r:id="r{n}"/>'
        for n, name in enumerate(sheets)
    )
    listed = f"<sheets>{listed}</sheets>"
    styles = "".join(f'<xf numFmtId="{style}"/>' for style in (0, 22, 21))
    parts = {
        "_rels/.rels": relationships(("officeDocument", "xl/workbook.xml")),
        "xl/workbook.xml": f'<workbook {main} xmlns:r="{related}">{listed}</workbook>',
        "xl/styles.xml": f"<styleSheet {main}><cellXfs>{styles}</cellXfs></styleSheet>",
        "xl/_rels/workbook.xml.rels": relationships(
            *(("worksheet", f"worksheets/{n}.xml") for n in range(len(sheets)))
        ),
    }
    for n, rows in enumerate(sheets.values()):
        data = "".join(f"<row>{''.join(map(_sheet_cell, row))}</row>" for row in rows)
        parts[f"xl/worksheets/{n}.xml"] = (
            f"<worksheet {main}><sheetData>{data}</sheetData></worksheet>"
        )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path


def write_workbook(path, t, x, y, heading, rng):
    header = rng.choice(
        [
            [["t", "x", "y", "psi"]],
            [["Run 3"], [], ["Time", "X", "Y", "Yaw"], ["s", "m", "m", "rad"]],
        ]
    )
    margin = [None] * rng.choice([0, 2])
    rows = [margin + row for row in header + np.column_stack([t, x, y, heading]).tolist()]
    sheets = rng.choice([{}, {"Notes": [["Mass", 12.5]], "Empty": []}]) | {"Run": rows}
    return save_workbook(path.with_name(path.name + ".xlsx"), sheets), []


WRITERS = {
    "delimited": write_delimited,
    "tum": write_tum,
    "euroc": write_euroc,
    "serial monitor": write_serial_monitor,
    "serial plotter": write_serial_plotter,
    "labview": write_labview,
    "motive": write_motive,
    "motive 1.1": write_old_motive,
    "vicon": write_vicon,
    "qualisys": write_qualisys,
    "workbook": write_workbook,
}
