"""The largest network that is read. Each limit is far above real use, and bounds time and memory."""

MAX_NODES = 1_000_000
MAX_LINKS = 2_000_000
MAX_LINE_CHARACTERS = 20_000_000
MAX_PATTERN_MULTIPLIERS = 1_000_000
MAX_CURVE_POINTS = 10_000
MAX_DURATION_H = 87_600
MAX_TIME_STEPS = 10_000_000
MAX_FAULTS = 100_000
