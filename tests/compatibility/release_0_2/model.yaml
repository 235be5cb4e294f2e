# A kinefit model, in metres and radians. A plain number is known; {value, std} is uncertain,
# and once the model is calibrated its std is the standard error.
format_version: 1
name: chain
calibrated: true
mount: rigid
gravity: [0.0, 0.0, -9.81]
bodies:
- name: link1
  joint:
    name: root
    type: free
    std: [0.2, 2.0]
    motion: [0.2, 2.0]
  markers:
    sensor1: {name: sensor1_distance, axis: x, value: 0.1270174145374792, std: 0.021030743964071195, noise: 0.002}
  sensors:
  - name: sensor1
    type: orientation
    turn:
      value: [0.0932000737658279, 0.21173327563784558, 0.33527350293306346]
      std: [0.06686201265944038, 0.05205104624629925, 0.1381339494825024]
    noise: 0.04
- name: link2
  parent: link1
  joint: {name: hinge1, type: hinge, axis: z, std: 2.0}
- name: link3
  parent: link2
  joint:
    name: hinge2
    type: hinge
    at: {name: link2_length, axis: x, value: 0.22809079892694092, std: 0.021216826809043108}
    axis: y
    std: 2.0
  markers:
    sensor2: {name: sensor2_distance, axis: x, value: 0.2992365008258538, std: 0.0068650765634399235,
      noise: 0.002}
  sensors:
  - name: sensor2
    type: orientation
    turn:
      value: [-0.0017645116024649354, 0.4956252539359981, 1.0015228411188077]
      std: [0.05575600049272085, 0.03564649287463262, 0.041794011829203406]
    noise: 0.04
correlation: {sensor1_distance: '1', sensor1_turn_x: 0.1497 0.9887, sensor1_turn_y: -0.1102 0.2981 0.9482,
  sensor1_turn_z: -0.1708 -0.5948 -0.2623 0.7404, link2_length: 0.9474 0.0226 0.2534 -0.039 0.1901, sensor2_distance: 0.1538
    0.0094 -0.8904 0.0076 -0.3741 0.2085, sensor2_turn_x: 0.1563 0.7334 -0.1534 0.5309 0.0704 0.0451 0.354,
  sensor2_turn_y: -0.1889 -0.7382 0.2269 -0.3468 0.2426 -0.0091 -0.1297 0.4146, sensor2_turn_z: -0.0261
    -0.7486 -0.1741 0.5378 0.0258 -0.0022 -0.0156 -0.0062 0.3443}
