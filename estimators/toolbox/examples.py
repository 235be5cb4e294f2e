"""The segment matrices of the toolbox's three examples.

Columns: parent, joint (1 S, 2 T, 3 H, 4 R), sensor (2 position, 3 goniometer, 4 orientation),
axis (1 x, 2 y, 3 z) and category (1 varying, 2 constant). Rows count from 1, the root first.
"""

# A body that turns about z, with a tilted sensor that slides along it.
EXAMPLE1 = (
    (0, 0, 0, 0, 0),  # root
    (1, 3, 0, 3, 1),  # body
    (2, 1, 2, 1, 1),  # position
    (3, 3, 4, 2, 2),  # orientation
)

# Three links, two hinges and two position-and-orientation sensors.
EXAMPLE2 = (
    (0, 0, 0, 0, 0),  # root
    (1, 2, 0, 0, 1),
    (2, 4, 0, 0, 1),  # link 1
    (3, 3, 0, 3, 1),  # link 2
    (4, 1, 0, 1, 2),
    (5, 3, 0, 2, 1),  # link 3
    (3, 1, 2, 1, 2),  # position 1
    (7, 4, 4, 0, 2),  # orientation 1
    (6, 1, 2, 1, 2),  # position 2
    (9, 4, 4, 0, 2),  # orientation 2
)

# The palm and two fingers, with 14 markers.
EXAMPLE3 = (
    (0, 0, 0, 0, 0),  # root
    (1, 2, 0, 0, 1),
    (2, 4, 0, 0, 1),  # palm
    (3, 3, 0, 3, 1),
    (4, 3, 0, 1, 1),  # index 1
    (5, 1, 0, 2, 2),
    (6, 3, 0, 1, 1),  # index 2
    (7, 1, 0, 2, 2),
    (8, 3, 0, 1, 1),  # index 3
    (3, 1, 0, 1, 2),
    (10, 3, 0, 3, 1),
    (11, 3, 0, 1, 1),  # middle 1
    (12, 1, 0, 2, 2),
    (13, 3, 0, 1, 1),  # middle 2
    (14, 1, 0, 2, 2),
    (15, 3, 0, 1, 1),  # middle 3
    *((parent, 2, 2, 0, 2) for parent in (9, 7, 7, 5, 5, 16, 14, 14, 12, 12, 3, 3, 3, 3)),
)
