"""Find people in a webcam's view: python scripts/webcam.py [CAMERA_NUMBER]. Press q to quit."""

import sys

import cv2

import pvqcv

camera_number = int(sys.argv[1]) if len(sys.argv) > 1 else 0
detector = pvqcv.Detector()

for frame in pvqcv.media.read_camera(camera_number):
    found = detector.detect(frame.image)
    cv2.imshow("pvqcv", pvqcv.media.draw_boxes(frame.image, found.xyxy, found.scores))
    if cv2.waitKey(1) == ord("q"):
        break
