"""The model of throughput and resources, and its calibration."""
