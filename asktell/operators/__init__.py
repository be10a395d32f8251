"""The parts that methods are made of: arrays in, arrays out. Private."""
