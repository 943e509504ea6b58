"""Builds the tests' message packages with ROS 2's own generators, into the running environment."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

PREFIX = Path(sys.prefix)
# Each package beside this file, and the package whose messages it holds.
PACKAGES = {"flyer_msgs": "std_msgs", "tf2_msgs": "geometry_msgs"}
CMAKE_LISTS = """cmake_minimum_required(VERSION 3.20)
project({name})
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package({dependency} REQUIRED)
# Only Python reads these messages, and their C++ would take most of the time.
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
file(GLOB messages RELATIVE ${{CMAKE_SOURCE_DIR}} msg/*.msg)
rosidl_generate_interfaces({name} ${{messages}} DEPENDENCIES {dependency})
ament_package()
"""
MANIFEST = """<package format="3">
<name>{name}</name><version>0.0.0</version><description>For tests</description>
<maintainer email="nobody@example.org">Airbed</maintainer><license>MIT</license>
<member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""


def repair_header_paths():
    """The wheels name the Python and NumPy headers of the machine that built them."""
    builders = re.compile(r'"[^";]*/include/python3[^";]*;[^";]*/numpy/_?core/include"')
    ours = f'"{sysconfig.get_path("include")};{np.get_include()}"'
    for path in PREFIX.glob("share/*/cmake/*_pyExport.cmake"):
        repaired = builders.sub(lambda _: ours, path.read_text())
        path.unlink()  # it may be a hard link into the installer's cache
        path.write_text(repaired)


def build(name):
    environment = os.environ | {
        "AMENT_PREFIX_PATH": str(PREFIX),
        "PATH": f"{PREFIX / 'bin'}{os.pathsep}{os.environ['PATH']}",
        # Each of the many generators would otherwise compile its modules again.
        "PYTHONDONTWRITEBYTECODE": "",
    }
    with TemporaryDirectory() as folder:
        source = shutil.copytree(Path(__file__).parent / name, Path(folder, name))
        for file, text in (("CMakeLists.txt", CMAKE_LISTS), ("package.xml", MANIFEST)):
            (source / file).write_text(text.format(name=name, dependency=PACKAGES[name]))
        options = [f"-DCMAKE_{path}={PREFIX}" for path in ("PREFIX_PATH", "INSTALL_PREFIX")]
        options += [f"-DPython3_EXECUTABLE={sys.executable}", "-DBUILD_TESTING=OFF", "-GNinja"]
        for step in ([source, *options], ["--build", ".", "--target", "install"]):
            done = subprocess.run(
                ["cmake", *step], cwd=folder, env=environment, capture_output=True, text=True
            )
            if done.returncode:
                sys.exit(f"{done.stdout}{done.stderr}\n{name} could not be built")


if __name__ == "__main__":
    repair_header_paths()
    with ThreadPoolExecutor() as pool:
        list(pool.map(build, PACKAGES))
