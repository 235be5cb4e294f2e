# Example 2 of Todorov's toolbox, and Fig. 4 of the paper: three links, two hinges at right
# angles, and a position-and-orientation sensor on the long axis of each outer link.
format_version: 1
name: chain
bodies:
  - name: link1
    joint: {name: root, type: free, std: [0.2, 2.0], motion: [0.2, 2.0]}
    markers:
      sensor1: {name: sensor1_distance, axis: x, value: 0.1, std: 0.03, noise: 0.002}
    sensors:
      - {name: sensor1, type: orientation, turn: {value: [0.1, 0.2, 0.3], std: 0.3}, noise: 0.04}
  - name: link2
    parent: link1
    joint: {name: hinge1, type: hinge, axis: z, std: 2.0, motion: 2.0}
  - name: link3
    parent: link2
    joint:
      name: hinge2
      type: hinge
      at: {name: link2_length, axis: x, value: 0.2, std: 0.03}
      axis: y
      std: 2.0
      motion: 2.0
    markers:
      sensor2: {name: sensor2_distance, axis: x, value: 0.3, std: 0.03, noise: 0.002}
    sensors:
      - {name: sensor2, type: orientation, turn: {value: [0.0, 0.5, 1.0], std: 0.3}, noise: 0.04}
