"""Where jobs run: in the driver, in local processes, or on an executor that the user brings."""
