format_version: 1
camera: {fx: 900, fy: 910, cx: 320, cy: 240}
pixel_noise: 2
links:
  - {parent: shoulder, child: elbow, length: 0.3}
  - {parent: elbow, child: wrist, length: 0.25}
initial: {elbow: [0.3, 0, 3]}
initial_noise: 0.05
root_noise: 0.01
fixed: {shoulder: [0, 0, 3]}
