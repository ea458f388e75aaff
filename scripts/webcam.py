"""Find people in a webcam's view: python scripts/webcam.py [CAMERA_NUMBER]. Press q to quit."""

import sys

import cv2

import pvqcv

for result in pvqcv.detect(int(sys.argv[1]) if len(sys.argv) > 1 else 0):
    cv2.imshow("pvqcv", result.draw())
    if cv2.waitKey(1) == ord("q"):
        break
