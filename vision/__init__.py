"""Images in, poses out.

`calibration` and `patterns` are settings alone. The rest import OpenCV, so they are imported only
once a camera is in use. A point on a plane, or in a picture, is a complex number x + iy.
"""
