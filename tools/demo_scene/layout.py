"""Where the walls, the lights and the camera are.

Metres; x runs to the right along the window wall, y up, z towards the window. Light is in
kilolux and kilocandela, at the levels of a clear afternoon.
"""

import math

WIDTH, HEIGHT, DEPTH = 4.9, 2.75, 5.0
WALL_THICKNESS = 0.26
WINDOW_LEFT, WINDOW_RIGHT, WINDOW_BOTTOM, WINDOW_TOP = 1.95, 3.85, 0.78, 2.42

_SUN_AZIMUTH, _SUN_HEIGHT = math.radians(19), math.radians(37)
TO_SUN = (
    math.sin(_SUN_AZIMUTH) * math.cos(_SUN_HEIGHT),
    math.sin(_SUN_HEIGHT),
    math.cos(_SUN_AZIMUTH) * math.cos(_SUN_HEIGHT),
)
SUN_KLUX = (92.0, 86.0, 76.0)
BULB = (0.30, 1.52, 4.42)
BULB_KCD = (0.28, 0.17, 0.075)

EYE = (3.72, 1.2, 0.75)
YAW_DEGREES, PITCH_DEGREES = -25.0, -2.5
FRAME_SHAPE = (1000, 1500)
FOCAL_MM, SENSOR_WIDTH_MM = 28, 36
FOCAL_PX = FRAME_SHAPE[1] * FOCAL_MM / SENSOR_WIDTH_MM
MARGIN_PX = 48  # rendered beyond the frame, so that a shaken camera sees no border
