"""The engine `fast`: a compiled event loop over two-qubit density matrices."""
