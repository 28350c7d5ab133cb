"""A line with no common clock, in which a node knows only what has had the time to reach it.

Start at node.py, which has what every node does, and go on to repeater.py and end_node.py. A node
reaches its neighbours only through a heralding station (station.py), and the other end of each of
its stretches (ends.py) through a classical channel (messages.py). line.py wires them together, and
agenda.py lets them all run side by side. observer.py sees everything and keeps the books, but no
node ever asks it anything.
"""
