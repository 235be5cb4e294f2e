"""Small OpenSim files, in either version, with every joint and function that is read."""

import numpy as np

X = "<x>-1 -0.4 0.1 0.3 0.9 1.2</x><y>0.1 0.3 0.2 -0.1 0 0.25</y>"
SPLINE = f"<SimmSpline>{X}</SimmSpline>"
FUNCTIONS = {
    "rotation1": ("0 0 -1", "<LinearFunction><coefficients>-1 0</coefficients></LinearFunction>"),
    "rotation2": ("0.6 0.8 0", SPLINE),
    "rotation3": ("0 1 0", f"<GCVSpline><half_order>3</half_order>{X}</GCVSpline>"),
    "translation1": (
        "1 0 0",
        f"<MultiplierFunction><function>{SPLINE}</function><scale>0.2</scale></MultiplierFunction>",
    ),
    "translation2": (
        "0 1 0",
        "<PolynomialFunction><coefficients>0.01 -0.03 0 -0.4</coefficients></PolynomialFunction>",
    ),
    "translation3": ("0 0 1", f"<PiecewiseLinearFunction>{X}</PiecewiseLinearFunction>"),
}
# Body: its parent, its joint and how many coordinates that has.
BODIES = {
    "trunk": ("ground", "FreeJoint", 6),
    "thigh": ("trunk", "BallJoint", 3),
    "shank": ("thigh", "CustomJoint", 1),
    "cap": ("thigh", "PinJoint", 1),
    "foot": ("shank", "UniversalJoint", 2),
    "sole": ("foot", "WeldJoint", 0),
    "piston": ("trunk", "SliderJoint", 1),
    "head": ("trunk", "GimbalJoint", 3),
    "plate": ("head", "PlanarJoint", 3),
}
SHOULDER = {
    "trunk": BODIES["trunk"],
    "rib": ("trunk", "EllipsoidJoint", 3),
    "scapula": ("trunk", "ScapulothoracicJoint", 4),
}
PROPERTIES = {
    "EllipsoidJoint": "<radii_x_y_z>0.1 0.25 0.16</radii_x_y_z>",
    "ScapulothoracicJoint": "<thoracic_ellipsoid_radii_x_y_z>0.08 0.2 0.12"
    "</thoracic_ellipsoid_radii_x_y_z><scapula_winging_axis_origin>0.02 -0.03"
    "</scapula_winging_axis_origin><scapula_winging_axis_direction>0.4"
    "</scapula_winging_axis_direction>",
}
SETTINGS = {
    "foot1": "<default_value>0.3</default_value><locked>true</locked>",
    "shank0": "<range>-1.5 1.5</range><clamped>true</clamped>",
}
COUPLER = """<CoordinateCouplerConstraint name="follow">
<coupled_coordinates_function><SimmSpline><x>-1 0 1</x><y>0.2 0 0.5</y></SimmSpline>
</coupled_coordinates_function><independent_coordinate_names>shank0</independent_coordinate_names>
<dependent_coordinate_name>cap0</dependent_coordinate_name></CoordinateCouplerConstraint>"""


def osim(version=4, parts=BODIES):
    """The text of a model with four markers on each body."""
    rng = np.random.default_rng(0)

    def vector(size):
        return " ".join(map(str, rng.normal(0, size, 3).round(3)))

    bodies, joints, markers = ['<Body name="ground"><Joint/></Body>'] * (version == 3), [], []
    for body, (parent, kind, count) in parts.items():
        names = [f"{body}{i}" for i in range(count)]
        coordinates = "".join(
            f'<Coordinate name="{n}">{SETTINGS.get(n) or "<range>-9 9</range>"}</Coordinate>'
            for n in names
        )
        size = 0.0 if parent == "ground" else 0.2
        ends = [(vector(size), vector(size)), (vector(size / 4), vector(size))]
        inside = (_joint_3 if version == 3 else _joint_4)(body, parent, ends, coordinates)
        inside += _transform(version) * (kind == "CustomJoint") + PROPERTIES.get(kind, "")
        joint = f'<{kind} name="to_{body}">{inside}</{kind}>'
        mass = "<inertia_xx>1</inertia_xx><inertia_yy>1</inertia_yy><inertia_zz>1</inertia_zz>"
        own = f"{mass}<Joint>{joint}</Joint>" if version == 3 else "<inertia>1 1 1 0 0 0</inertia>"
        bodies.append(f'<Body name="{body}"><mass>1</mass>{own}</Body>')
        joints.append(joint)
        on = f"<socket_parent_frame>/bodyset/{body}</socket_parent_frame>"
        on = f"<body>{body}</body>" if version == 3 else on
        markers += [
            f'<Marker name="{body}.{letter}">{on}<location>{vector(0.1)}</location></Marker>'
            for letter in "ABCD"
        ]
    couplers = [COUPLER] * ("cap" in parts)
    sets = {"Body": bodies, "Joint": joints, "Constraint": couplers, "Marker": markers}
    content = "\n".join(
        f"<{kind}Set><objects>\n" + "\n".join(own) + f"\n</objects></{kind}Set>"
        for kind, own in sets.items()
        if (kind, version) != ("Joint", 3)
    )
    return (
        f'<?xml version="1.0" encoding="UTF-8" ?>\n<OpenSimDocument Version="{version}0000">\n'
        f'<Model name="sample">\n<!--Kept as it is.-->\n{content}\n</Model>\n</OpenSimDocument>\n'
    )


def _joint_3(body, parent, ends, coordinates):
    (shift, turn), (own_shift, own_turn) = ends
    return (
        f"<parent_body>{parent}</parent_body><location_in_parent>{shift}</location_in_parent>"
        f"<orientation_in_parent>{turn}</orientation_in_parent><location>{own_shift}</location>"
        f"<orientation>{own_turn}</orientation><CoordinateSet><objects>{coordinates}</objects>"
        f"</CoordinateSet><reverse>{str(body == 'foot').lower()}</reverse>"
    )


def _joint_4(body, parent, ends, coordinates):
    paths = ["/ground" if parent == "ground" else f"/bodyset/{parent}", f"/bodyset/{body}"]
    frames = "".join(
        f'<PhysicalOffsetFrame name="{name}"><socket_parent>{path}</socket_parent>'
        f"<translation>{shift}</translation><orientation>{turn}</orientation></PhysicalOffsetFrame>"
        for name, path, (shift, turn) in zip(("near", "far"), paths, ends, strict=True)
    )
    first, second = ("far", "near") if body == "foot" else ("near", "far")
    return (
        f"<socket_parent_frame>{first}</socket_parent_frame>"
        f"<socket_child_frame>{second}</socket_child_frame>"
        f"<coordinates>{coordinates}</coordinates><frames>{frames}</frames>"
    )


def _transform(version):
    axes = "".join(
        f'<TransformAxis name="{name}"><coordinates>shank0</coordinates><axis>{axis}</axis>'
        + (
            f"<function>{own}</function>"
            if version == 3
            else own.replace(">", ' name="function">', 1)
        )
        + "</TransformAxis>"
        for name, (axis, own) in FUNCTIONS.items()
    )
    return f"<SpatialTransform>{axes}</SpatialTransform>"
