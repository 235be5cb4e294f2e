# The wrist of Todorov (2007), section IV-B: two hinges whose axes need neither meet nor be at
# right angles, and a position-and-orientation sensor on the forearm and on the hand.
# x runs along the limb toward the fingers, and z out of the back of the hand.
format_version: 1
name: wrist
bodies:
  - name: forearm
    joint: {name: root, type: free, motion: [0.3, 2.0]}
    markers:
      forearm: {name: forearm_distance, axis: x, value: -0.05, std: 0.03, noise: 0.002}
    sensors:
      - {name: forearm, type: orientation, turn: {std: 0.3}, noise: 0.035}
  - name: carpus
    parent: forearm
    joint: {name: flexion, type: hinge, axis: y, std: 0.8}
  - name: hand
    parent: carpus
    joint:
      name: deviation
      type: hinge
      at: {name: axes_distance, axis: x, value: 0.01, std: 0.03}
      turn: {name: axes_twist, axis: x, value: 0.0, std: 0.3}
      axis: z
      std: 0.4
    markers:
      hand: {name: hand_distance, axis: x, value: 0.05, std: 0.03, noise: 0.002}
    sensors:
      - {name: hand, type: orientation, turn: {std: 0.3}, noise: 0.035}
