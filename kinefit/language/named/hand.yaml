# Example 3 of Todorov's toolbox: the palm, and the index and middle fingers of a right hand,
# with 14 markers on their backs, numbered as the rows of the toolbox's data file.
# x runs from the index to the middle knuckle, y along the fingers, z out of the back of the
# hand. Lengths are those of a typical adult.
format_version: 1
name: hand
bodies:
  - name: palm
    joint: {name: root, type: free, motion: [0.3, 2.0]}
    markers:
      M010: {value: [0.0, -0.015, 0.015], std: 0.01, noise: 0.001}
      M011: {value: [0.0, -0.04, 0.015], std: 0.01, noise: 0.001}
      M012: {value: [0.022, -0.015, 0.015], std: 0.01, noise: 0.001}
      M013: {value: [0.022, -0.04, 0.015], std: 0.01, noise: 0.001}
  - name: index1
    parent: palm
    joint:
      name: index_mcp
      type: universal
      axis: [z, -x]
      coordinates: [index_mcp_abduction, index_mcp_flexion]
      rest: [0.0, 0.3]
      std: [0.2, 0.6]
      motion: [2.0, 4.0]
    markers:
      M003: {value: [0.0, 0.03, 0.012], std: 0.01, noise: 0.001}
      M004: {value: [0.0, 0.012, 0.012], std: 0.01, noise: 0.001}
  - name: index2
    parent: index1
    joint:
      name: index_pip
      type: hinge
      at: {name: index1_length, axis: y, value: 0.043, std: 0.01}
      axis: -x
      coordinates: [index_pip_flexion]
      rest: 0.3
      std: 0.6
      motion: 4.0
    markers:
      M001: {value: [0.0, 0.019, 0.01], std: 0.01, noise: 0.001}
      M002: {value: [0.0, 0.007, 0.01], std: 0.01, noise: 0.001}
  - name: index3
    parent: index2
    joint:
      name: index_dip
      type: hinge
      at: {name: index2_length, axis: y, value: 0.025, std: 0.01}
      axis: -x
      coordinates: [index_dip_flexion]
      rest: 0.3
      std: 0.6
      motion: 4.0
    markers:
      M000: {value: [0.0, 0.013, 0.008], std: 0.01, noise: 0.001}
  - name: middle1
    parent: palm
    joint:
      name: middle_mcp
      type: universal
      at: {name: knuckle_distance, axis: x, value: 0.022, std: 0.01}
      axis: [-z, -x]
      coordinates: [middle_mcp_abduction, middle_mcp_flexion]
      rest: [0.0, 0.3]
      std: [0.2, 0.6]
      motion: [2.0, 4.0]
    markers:
      M008: {value: [0.0, 0.03, 0.012], std: 0.01, noise: 0.001}
      M009: {value: [0.0, 0.012, 0.012], std: 0.01, noise: 0.001}
  - name: middle2
    parent: middle1
    joint:
      name: middle_pip
      type: hinge
      at: {name: middle1_length, axis: y, value: 0.047, std: 0.01}
      axis: -x
      coordinates: [middle_pip_flexion]
      rest: 0.3
      std: 0.6
      motion: 4.0
    markers:
      M006: {value: [0.0, 0.019, 0.01], std: 0.01, noise: 0.001}
      M007: {value: [0.0, 0.007, 0.01], std: 0.01, noise: 0.001}
  - name: middle3
    parent: middle2
    joint:
      name: middle_dip
      type: hinge
      at: {name: middle2_length, axis: y, value: 0.029, std: 0.01}
      axis: -x
      coordinates: [middle_dip_flexion]
      rest: 0.3
      std: 0.6
      motion: 4.0
    markers:
      M005: {value: [0.0, 0.013, 0.008], std: 0.01, noise: 0.001}
