import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from tests.support import ROOT


def test_the_wheel_holds_all_that_a_run_and_its_report_need():
    (wheel,) = WheelBuilder(str(ROOT)).build(
        directory=str(Path("dist").resolve()), versions=["standard"]
    )
    zipfile.ZipFile(wheel).extractall("site")
    environment = {**os.environ, "PYTHONPATH": str(Path("site").resolve())}
    script = "import airbed; airbed.run(duration_s=1, out='run'); print(airbed.__file__)"
    found = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert Path(found.strip()).is_relative_to(Path("site").resolve())
    assert json.loads(Path("run/summary.json").read_text())["passed"]
    assert "From above" in Path("run/report.html").read_text()
