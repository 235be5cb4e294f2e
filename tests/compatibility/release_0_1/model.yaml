# A kinefit model, in metres and radians. A plain number is known; {value, std} is uncertain,
# and once the model is calibrated its std is the standard error.
format_version: 1
name: chain
calibrated: true
gravity: [0.0, 0.0, -9.81]
bodies:
- name: link1
  joint:
    name: root
    type: free
    std: [0.2, 2.0]
    motion: [0.2, 2.0]
  markers:
    sensor1: {name: sensor1_distance, axis: x, value: 0.1270172993354907, std: 0.021030748498871564, noise: 0.002}
  sensors:
  - name: sensor1
    type: orientation
    turn:
      value: [0.09320083289750711, 0.2117334319623643, 0.33527158361439985]
      std: [0.06686194129668058, 0.05205084420166764, 0.13813382001634109]
    noise: 0.04
- name: link2
  parent: link1
  joint: {name: hinge1, type: hinge, axis: z, std: 2.0}
- name: link3
  parent: link2
  joint:
    name: hinge2
    type: hinge
    at: {name: link2_length, axis: x, value: 0.2280907216138677, std: 0.021216825659040903}
    axis: y
    std: 2.0
  markers:
    sensor2: {name: sensor2_distance, axis: x, value: 0.29923651116646405, std: 0.006865066436883669,
      noise: 0.002}
  sensors:
  - name: sensor2
    type: orientation
    turn:
      value: [-0.0017643475398015918, 0.49562504706722366, 1.0015223449854653]
      std: [0.0557559634385587, 0.03564645735454898, 0.041793947802644886]
    noise: 0.04
