# Data set -> what it holds, and whom to cite. sources.csv has its files, their addresses and terms.
bone:
  holds: skin markers with the true pose of the bone beneath, from six laboratories
  cite: >-
    Cereatti et al. Standardization proposal of soft tissue artefact description for data sharing
    in human motion measurements. Journal of Biomechanics 62, 2017.
    doi:10.1016/j.jbiomech.2017.02.004
clinics:
  holds: walks with force plates from seven gait laboratories, most with their own joint angles
  cite: >-
    The test data of C3D-parser (a to d), gaitalytics (e), MOtoNMS (f) and GaitEventsAlgorithms (g).
cmu:
  holds: markers, skeletons and motions from the CMU Graphics Lab
  cite: >-
    "The data used in this project was obtained from mocap.cs.cmu.edu. The database was created
    with funding from NSF EIA-0196217."
functional:
  holds: a static trial, and one trial for each joint of the legs
  cite: The examples of BioBuddy.
hand:
  holds: the hand of Todorov's paper, two fingers, a glove and two Polhemus sensors
  cite: >-
    E. Todorov. Matlab Toolbox for Motion Estimation, 2007 (the hand); the repositories below.
inertial:
  holds: inertial sensors, some beside an optical reference
  cite: >-
    A. Szczęsna, P. Skurowski, P. Pruszowski, D. Pęszor, M. Paszkuta and K. Wojciechowski.
    Reference data set for accuracy evaluation of orientation estimation algorithms for inertial
    motion capture systems. Computer Vision and Graphics, 2016 (TStick); the OpenSim project
    (OpenSense's examples and tests); gait-tech's gait toolbox (beside_vicon).
markerless:
  holds: 3D keypoints of people, a rat and a mouse
  cite: OpenCap, Pose2Sim, FreeMoCap by way of mocapr, and DANNCE and SLEAP by way of stac-mjx.
opensim:
  holds: three gait sessions with static trials, and musculoskeletal models
  cite: The OpenSim project's examples.
other:
  holds: golf, tennis, wheelchair racing, an arm, a dog, a rodent and an unlabelled trial
  cite: >-
    c3d.org by way of BTK, Kinetics Toolkit, joint-localization, motioncapturedata.com, neurokin,
    and Clouthier et al.'s auto-marker-label.
raw:
  holds: captures that are unlabelled or partly labelled, and one that is labelled
  cite: The data of auto-marker-label (Clouthier et al., 2021), of a fork of it, and of MOtoNMS.
vendors:
  holds: files as the makers' software writes them
  cite: c3d.org's samples, and the data of BTK, ezc3d, pyomeca, BMClab and Optitrack_basketball.
video:
  holds: keypoints from calibrated cameras, of two people, a fly and a mouse
  cite: Pose2Sim, Caliscope, the Paninski laboratory's eks, and sleap-anipose.
