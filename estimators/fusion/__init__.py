"""More sensors on a model that markers have placed: orientation sensors, and cameras' keypoints."""
