import pytest


@pytest.fixture
def everything():
    """A description that uses every key of the language."""
    return {
        "format_version": 1,
        "name": "everything",
        "units": {"length": "mm", "angle": "deg"},
        "gravity": [0, -9.81, 0],
        "calibrated": True,
        "bodies": [
            {
                "name": "trunk",
                "joint": {"type": "free", "sequence": "z x y", "std": [500, 90], "turn": [9, 0, 0]},
                "markers": {
                    "knee": {"value": [10, 20, 30], "std": [5, 0, 5], "noise": 1},
                    "trunk": [0, 0, 0],
                    "1e3": {"value": [9, 0, 0], "soft_tissue": {"hip": {"std": 0.1}}},
                },
                "sensors": [
                    {"name": "imu", "type": "gyroscope", "at": [1, 2, 3], "turn": {"std": 5}},
                    {"name": "imu", "type": "accelerometer", "mount": "imu", "bias": {"std": 0.1}},
                    {"name": "knee", "type": "image", "mount": "knee", "fx": {"std": 9}, "cx": 5},
                ],
            },
            {
                "name": "thigh",
                "parent": "trunk",
                "joint": {"name": "hip", "type": "ball", "rest": [0, 10, 0], "motion": [9, 8, 7]},
                "sensors": [{"name": "thigh", "type": "orientation", "noise": 2}],
            },
            {
                "name": "shank",
                "parent": "thigh",
                "joint": {
                    "name": "knee",
                    "type": "hinge",
                    "at": {"name": "femur", "axis": "-z", "value": 400, "std": 20},
                    "turn": [0, 0, 10],
                    "tilt": {"std": 5},
                    "axis": [0, 4, 3],
                    "coordinates": ["knee_flexion"],
                    "limits": [0, 150],
                },
                "sensors": [
                    {"name": "g", "type": "goniometer", "offset": 3, "gain": {"std": 0.1}},
                ],
            },
            {
                "name": "foot",
                "parent": "shank",
                "joint": {"type": "universal", "axis": ["y", "x"], "limits": [None, [-9, 9]]},
                "markers": {"=1+1: <é>": {"value": [9, 9, 9], "soft_tissue": {"foot": {"std": 1}}}},
                "sensors": [{"name": "h", "type": "goniometer", "coordinate": "foot_2"}],
            },
            {"name": "shoe", "parent": "foot", "joint": "fixed"},
            {"name": "rail", "joint": {"type": "slider", "axis": "x", "limits": [0, 100]}},
            {"name": "cart", "parent": "rail", "joint": {"type": "gimbal", "axis": list("zxz")}},
            {"name": "point", "joint": "translation", "markers": {"no": [0, 0, 1]}},
        ],
    }
