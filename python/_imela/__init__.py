"""The native module and the command. They are apart from `imela` so that the command starts without NumPy."""
