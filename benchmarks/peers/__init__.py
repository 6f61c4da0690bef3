"""The linker beside other tools for records, on the same data and machine."""
