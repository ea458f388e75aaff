"""The circuits, in Amaranth. Nothing else in the package needs it."""
