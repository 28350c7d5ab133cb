"""A line of repeaters as a network of components, for the engines `simpy` and `netsquid`.

Start reading at protocol.py. It drives the components (components.py, router.py,
operations.py), which reach qubits and the clock only through the interface in backend.py.
"""
