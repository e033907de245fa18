"""Houdini runs this for a new node and not for one that it loads, so older scenes keep their look."""

globals()["kwargs"]["node"].setParms({"looks": 1})
