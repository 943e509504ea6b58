"""Camera calibration, and tracking of a vehicle's planar pose in images.

`calibration` and `patterns` hold only settings. The other modules need OpenCV, so they are imported
only when a camera is used. A point on a plane or in an image is a complex number x + iy.
"""

from pkgutil import extend_path

# A user's folder of this name, if it has no `__init__.py`, stays importable.
__path__ = extend_path(__path__, __name__)
