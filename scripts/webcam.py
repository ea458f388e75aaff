"""Follow the people in a webcam's view. Press q to quit."""

import cv2

import pvqcv

for result in pvqcv.track(0):
    cv2.imshow("pvqcv", result.draw())
    if cv2.waitKey(1) == ord("q"):
        break
