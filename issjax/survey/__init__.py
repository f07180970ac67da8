"""Running a flow over a file: chunks, devices, processes and resuming."""
