# Example 1 of Todorov's toolbox: an arm turns about z, and a position-and-orientation sensor
# slides along it. The sensor is tilted by an unknown, constant angle.
format_version: 1
name: example1
bodies:
  - name: arm
    joint: {name: alpha, type: hinge, axis: z}
  - name: carriage
    parent: arm
    joint: {name: d, type: slider, axis: x, rest: 0.3, std: 0.2, motion: 0.2}
    markers:
      sensor: {value: [0, 0, 0], noise: 0.002}
    sensors:
      - name: sensor
        type: orientation
        turn: {name: theta, axis: y, value: 0.5, std: 0.3}
        noise: 0.04
