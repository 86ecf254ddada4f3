"""The documented limits. Input beyond a limit is refused, and a run that reaches one stops."""

MAX_SERVERS = 1_000_000
MAX_CAPACITY = 2_000_000
MAX_POPULATION = 1_000_000
MAX_CLASSES = 20
MAX_STATIONS = 200
MAX_PARAMETERS = 100
MAX_BATCH = 100_000
"""The limit on the size of a batch, or on the mean of a geometric size."""
MAX_CUTOFFS = 100
MAX_DEVICES = 50
"""The most devices to which the operational laws are applied."""
MAX_LISTED_RATES = 10_000
"""The longest list of rates or probabilities by state."""
MAX_DISTINCT_SERVERS = 60
"""The most servers at a station whose servers differ in speed, or can fail."""
MAX_CHAIN_STATES = 10_000
MAX_CHAIN_TRANSITIONS = 100_000
MAX_STEPS = 100_000
"""The limit on the average customer's visits to stations plus turns of round robin."""
MAX_PRESENT = 10_000_000
"""A simulation stops when this many customers are present at once."""
MAX_LISTED_STATES = MAX_CAPACITY + 1
"""The most states, from 0 customers present upward, whose probabilities a result lists."""
MAX_FILE_BYTES = 100 * 2**20
MAX_CUSTOMERS = 10**15
"""The limit on a run length or a warm-up, in customers."""
MAX_REPLICATIONS = 10_000
MAX_WORKERS = 256

# The limits on the size of a typed number other than 0. Within them, no ratio of two inputs and no
# sixth moment leaves the range of a float.
SMALLEST_NUMBER = 1e-30
LARGEST_NUMBER = 1e30

MAX_SEED = 2**64 - 1
