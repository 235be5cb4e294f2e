# A generic adult, 1.75 m tall, with the markers of the CMU and Plug-in Gait sets and of common
# clusters, and a markerless system's keypoints (HJC and so on, at the joint centres). It is a
# template: it is scaled and posed from the recording, gains the markers that it lacks, and loses
# the markers and the limbs that the recording lacks.
#
# In the anatomical position (upright, palms forward) every angle is zero, and every frame has x
# forward, y to the left and z up. A marker's std says how far laboratories differ in placing it:
# little on a bony landmark, much on a wand or a cluster. The four iliac spines are level, as in
# Plug-in Gait, and the hips lie from them where published regressions put them.
format_version: 1
name: human
template: true
units: {length: mm, angle: deg}
bodies:
  - name: pelvis
    joint:
      type: free
      sequence: z x y
      coordinates: [pelvis_tx, pelvis_ty, pelvis_tz, pelvis_rotation, pelvis_obliquity, pelvis_tilt]
      std: [3000, 180]
    markers:
      LASI: {value: [58, 120, 83], std: 10, noise: 6}
      RASI: {value: [58, -120, 83], std: 10, noise: 6}
      LPSI: {value: [-127, 45, 83], std: 10, noise: 6}
      RPSI: {value: [-127, -45, 83], std: 10, noise: 6}
      SACR: {value: [-131, 0, 83], std: 10, noise: 6}
      LFWT: {value: [65, 130, 78], std: [15, 25, 15], noise: 6}
      RFWT: {value: [65, -130, 78], std: [15, 25, 15], noise: 6}
      LBWT: {value: [-110, 70, 104], std: [15, 35, 15], noise: 6}
      RBWT: {value: [-110, -70, 104], std: [15, 35, 15], noise: 6}
      LHJC: {value: [0, 86, 0], std: 8, noise: 12}
      RHJC: {value: [0, -86, 0], std: 8, noise: 12}
      MIDHIP: {value: [0, 0, 0], std: 8, noise: 12}
  - name: thorax
    parent: pelvis
    joint:
      name: lumbar
      type: ball
      at: {value: [-20, 0, 170], std: [10, 0, 15]}
      sequence: y x z
      coordinates: [lumbar_flexion, lumbar_bending, lumbar_rotation]
      std: 30
    markers:
      C7: {value: [-60, 0, 400], std: [10, 5, 10], noise: 6}
      T10: {value: [-110, 0, 150], std: [15, 8, 40], noise: 6}
      CLAV: {value: [70, 0, 335], std: [10, 5, 10], noise: 6}
      STRN: {value: [125, 0, 160], std: [20, 8, 30], noise: 6}
      STER: {value: [100, 0, 260], std: [30, 8, 60], noise: 6}
      NECK: {value: [5, 0, 360], std: [15, 5, 40], noise: 12}
      RBAC: {value: [-110, -90, 270], std: 40, noise: 6}
      RBAK: {value: [-110, -90, 270], std: 40, noise: 6}
  - name: head
    parent: thorax
    joint:
      name: neck
      type: ball
      at: {value: [5, 0, 430], std: [15, 0, 20]}
      sequence: y x z
      coordinates: [neck_flexion, neck_bending, neck_rotation]
      std: 40
    markers:
      LFHD: {value: [100, 60, 150], std: [20, 15, 20], noise: 6}
      RFHD: {value: [100, -60, 150], std: [20, 15, 20], noise: 6}
      LBHD: {value: [-60, 60, 120], std: [20, 15, 20], noise: 6}
      RBHD: {value: [-60, -60, 120], std: [20, 15, 20], noise: 6}
      HEAD: {value: [10, 0, 230], std: 30, noise: 6}
      NOSE: {value: [120, 0, 85], std: [15, 5, 20], noise: 12}
  - name: thigh_l
    parent: pelvis
    joint:
      name: hip_l
      type: ball
      at: {value: [0, 86, 0], std: 8}
      sequence: -y -x -z
      coordinates: [hip_flexion_l, hip_adduction_l, hip_rotation_l]
      std: [35, 60, 30]
    markers:
      LKNE: {value: [0, 60, -420], std: [6, 10, 6], noise: 6}
      LKNM: {value: [0, -60, -420], std: [6, 10, 6], noise: 6}
      LKJC: {value: [0, 0, -420], std: 6, noise: 12}
      LGTR: {value: [-10, 90, -10], std: 20, noise: 6}
      LTHI: {value: [10, 90, -230], std: 70, noise: 6}
      LTH1: {value: [20, 80, -230], std: 100, noise: 6}
      LTH2: {value: [20, 80, -230], std: 100, noise: 6}
      LTH3: {value: [20, 80, -230], std: 100, noise: 6}
      LTH4: {value: [20, 80, -230], std: 100, noise: 6}
  - name: shank_l
    parent: thigh_l
    joint:
      name: knee_l
      type: hinge
      at: {value: [0, 0, -420], std: [0, 0, 8]}
      axis: y
      coordinates: [knee_flexion_l]
      rest: 20
      std: 50
      limits: [-20, 170]
    markers:
      LANK: {value: [-10, 45, -420], std: [8, 8, 6], noise: 6}
      LANM: {value: [10, -45, -410], std: [8, 8, 6], noise: 6}
      LAJC: {value: [0, 0, -415], std: 6, noise: 12}
      LTUB: {value: [55, 0, -65], std: 15, noise: 6}
      LTIB: {value: [0, 70, -230], std: 70, noise: 6}
      LSHN: {value: [30, 40, -200], std: 70, noise: 6}
      LSK1: {value: [10, 60, -220], std: 100, noise: 6}
      LSK2: {value: [10, 60, -220], std: 100, noise: 6}
      LSK3: {value: [10, 60, -220], std: 100, noise: 6}
      LSK4: {value: [10, 60, -220], std: 100, noise: 6}
  - name: foot_l
    parent: shank_l
    joint:
      name: ankle_l
      type: ball
      at: {value: [0, 0, -415], std: [0, 8, 8]}
      sequence: -y -x -z
      coordinates: [ankle_dorsiflexion_l, ankle_inversion_l, ankle_rotation_l]
      std: [20, 30, 20]
    markers:
      LHEE: {value: [-70, 0, -30], std: [10, 6, 10], noise: 6}
      LTOE: {value: [145, 0, -30], std: [30, 10, 10], noise: 6}
      LMT5: {value: [110, 55, -45], std: [25, 10, 10], noise: 6}
      LMT1: {value: [130, -45, -40], std: [25, 10, 10], noise: 6}
      LFT1: {value: [60, 20, -20], std: 60, noise: 6}
      LFT2: {value: [60, 20, -20], std: 60, noise: 6}
      LFT3: {value: [60, 20, -20], std: 60, noise: 6}
  - name: clavicle_l
    parent: thorax
    joint:
      name: sternoclavicular_l
      type: universal
      at: {value: [35, 20, 335], std: [10, 5, 10]}
      axis: [-z, x]
      coordinates: [clavicle_protraction_l, clavicle_elevation_l]
      std: 15
      limits: [[-50, 50], [-30, 60]]
    markers:
      LSHO: {value: [-35, 150, 45], std: [10, 20, 10], noise: 6}
      LSJC: {value: [-30, 155, -10], std: 8, noise: 12}
  - name: upper_arm_l
    parent: clavicle_l
    joint:
      name: shoulder_l
      type: ball
      at: {value: [-30, 155, -10], std: [8, 10, 8]}
      sequence: -y x -z
      coordinates: [shoulder_flexion_l, shoulder_abduction_l, shoulder_rotation_l]
      std: [70, 70, 50]
    markers:
      LELB: {value: [0, 45, -290], std: [10, 10, 8], noise: 6}
      LELM: {value: [0, -45, -290], std: [10, 10, 8], noise: 6}
      LEJC: {value: [0, 0, -290], std: 6, noise: 12}
      LUPA: {value: [-10, 55, -150], std: 70, noise: 6}
  - name: forearm_l
    parent: upper_arm_l
    joint:
      name: elbow_l
      type: universal
      at: {value: [0, 0, -290], std: [0, 0, 8]}
      axis: [-y, -z]
      coordinates: [elbow_flexion_l, elbow_pronation_l]
      rest: [35, 90]
      std: 50
      limits: [[-20, 170], [-40, 220]]
    markers:
      LWRA: {value: [-15, 40, -250], std: [10, 20, 15], noise: 6}
      LWRB: {value: [-15, -40, -250], std: [10, 20, 15], noise: 6}
      LWRI: {value: [-30, 0, -250], std: 15, noise: 6}
      LWJC: {value: [0, 0, -260], std: 6, noise: 12}
      LFRM: {value: [-30, 20, -130], std: 50, noise: 6}
      LFRA: {value: [-30, 20, -130], std: 50, noise: 6}
  - name: hand_l
    parent: forearm_l
    joint:
      name: wrist_l
      type: universal
      at: {value: [0, 0, -260], std: [0, 0, 8]}
      axis: [-y, x]
      coordinates: [wrist_flexion_l, wrist_deviation_l]
      std: [35, 20]
      limits: [[-100, 100], [-60, 50]]
    markers:
      LFIN: {value: [-25, 10, -80], std: [6, 12, 20], noise: 6}
      LTHMB: {value: [10, 50, -50], std: 30, noise: 6}
  - name: thigh_r
    parent: pelvis
    joint:
      name: hip_r
      type: ball
      at: {value: [0, -86, 0], std: 8}
      sequence: -y x z
      coordinates: [hip_flexion_r, hip_adduction_r, hip_rotation_r]
      std: [35, 60, 30]
    markers:
      RKNE: {value: [0, -60, -420], std: [6, 10, 6], noise: 6}
      RKNM: {value: [0, 60, -420], std: [6, 10, 6], noise: 6}
      RKJC: {value: [0, 0, -420], std: 6, noise: 12}
      RGTR: {value: [-10, -90, -10], std: 20, noise: 6}
      RTHI: {value: [10, -90, -230], std: 70, noise: 6}
      RTH1: {value: [20, -80, -230], std: 100, noise: 6}
      RTH2: {value: [20, -80, -230], std: 100, noise: 6}
      RTH3: {value: [20, -80, -230], std: 100, noise: 6}
      RTH4: {value: [20, -80, -230], std: 100, noise: 6}
  - name: shank_r
    parent: thigh_r
    joint:
      name: knee_r
      type: hinge
      at: {value: [0, 0, -420], std: [0, 0, 8]}
      axis: y
      coordinates: [knee_flexion_r]
      rest: 20
      std: 50
      limits: [-20, 170]
    markers:
      RANK: {value: [-10, -45, -420], std: [8, 8, 6], noise: 6}
      RANM: {value: [10, 45, -410], std: [8, 8, 6], noise: 6}
      RAJC: {value: [0, 0, -415], std: 6, noise: 12}
      RTUB: {value: [55, 0, -65], std: 15, noise: 6}
      RTIB: {value: [0, -70, -230], std: 70, noise: 6}
      RSHN: {value: [30, -40, -200], std: 70, noise: 6}
      RSK1: {value: [10, -60, -220], std: 100, noise: 6}
      RSK2: {value: [10, -60, -220], std: 100, noise: 6}
      RSK3: {value: [10, -60, -220], std: 100, noise: 6}
      RSK4: {value: [10, -60, -220], std: 100, noise: 6}
  - name: foot_r
    parent: shank_r
    joint:
      name: ankle_r
      type: ball
      at: {value: [0, 0, -415], std: [0, 8, 8]}
      sequence: -y x z
      coordinates: [ankle_dorsiflexion_r, ankle_inversion_r, ankle_rotation_r]
      std: [20, 30, 20]
    markers:
      RHEE: {value: [-70, 0, -30], std: [10, 6, 10], noise: 6}
      RTOE: {value: [145, 0, -30], std: [30, 10, 10], noise: 6}
      RMT5: {value: [110, -55, -45], std: [25, 10, 10], noise: 6}
      RMT1: {value: [130, 45, -40], std: [25, 10, 10], noise: 6}
      RFT1: {value: [60, -20, -20], std: 60, noise: 6}
      RFT2: {value: [60, -20, -20], std: 60, noise: 6}
      RFT3: {value: [60, -20, -20], std: 60, noise: 6}
  - name: clavicle_r
    parent: thorax
    joint:
      name: sternoclavicular_r
      type: universal
      at: {value: [35, -20, 335], std: [10, 5, 10]}
      axis: [z, -x]
      coordinates: [clavicle_protraction_r, clavicle_elevation_r]
      std: 15
      limits: [[-50, 50], [-30, 60]]
    markers:
      RSHO: {value: [-35, -150, 45], std: [10, 20, 10], noise: 6}
      RSJC: {value: [-30, -155, -10], std: 8, noise: 12}
  - name: upper_arm_r
    parent: clavicle_r
    joint:
      name: shoulder_r
      type: ball
      at: {value: [-30, -155, -10], std: [8, 10, 8]}
      sequence: -y -x z
      coordinates: [shoulder_flexion_r, shoulder_abduction_r, shoulder_rotation_r]
      std: [70, 70, 50]
    markers:
      RELB: {value: [0, -45, -290], std: [10, 10, 8], noise: 6}
      RELM: {value: [0, 45, -290], std: [10, 10, 8], noise: 6}
      REJC: {value: [0, 0, -290], std: 6, noise: 12}
      RUPA: {value: [-10, -55, -150], std: 70, noise: 6}
  - name: forearm_r
    parent: upper_arm_r
    joint:
      name: elbow_r
      type: universal
      at: {value: [0, 0, -290], std: [0, 0, 8]}
      axis: [-y, z]
      coordinates: [elbow_flexion_r, elbow_pronation_r]
      rest: [35, 90]
      std: 50
      limits: [[-20, 170], [-40, 220]]
    markers:
      RWRA: {value: [-15, -40, -250], std: [10, 20, 15], noise: 6}
      RWRB: {value: [-15, 40, -250], std: [10, 20, 15], noise: 6}
      RWRI: {value: [-30, 0, -250], std: 15, noise: 6}
      RWJC: {value: [0, 0, -260], std: 6, noise: 12}
      RFRM: {value: [-30, -20, -130], std: 50, noise: 6}
      RFRA: {value: [-30, -20, -130], std: 50, noise: 6}
  - name: hand_r
    parent: forearm_r
    joint:
      name: wrist_r
      type: universal
      at: {value: [0, 0, -260], std: [0, 0, 8]}
      axis: [-y, -x]
      coordinates: [wrist_flexion_r, wrist_deviation_r]
      std: [35, 20]
      limits: [[-100, 100], [-60, 50]]
    markers:
      RFIN: {value: [-25, -10, -80], std: [6, 12, 20], noise: 6}
      RTHMB: {value: [10, -50, -50], std: 30, noise: 6}
