"""The dense network on an FPGA: its program, and the engine that runs it."""
