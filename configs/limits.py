"""The largest inputs that are accepted. Past them a reader refuses at once, before memory runs out."""

MAX_SITES = 20_000
"""Edge servers in a scenario, and vehicles."""
MAX_TABLE_SITES = 5_000
"""With a table of travel times, which takes memory by their square."""
MAX_LOG_SITES = 5_000
"""Made up from the positions in a log. With more, nearby positions count as one site."""
MAX_USERS = 300_000
MAX_ROUNDS = 100_000
MAX_TRACE_SAMPLES = 20_000_000
"""A trace's users times the timeslots in which they are there, history included. Each takes 150 bytes."""
MAX_TIMESLOTS = 120
"""In a round. Choosing a UAV's flights takes time by their square."""

MAX_SERIES = 20_000
"""Series in a demand file."""
MAX_STEPS = 5_000_000
"""Time steps from a demand file's first time to its last."""
MAX_VALUES = 250_000_000
"""Series times steps, gaps included: 1 GB as 32-bit numbers."""

MAX_SETTINGS_BYTES = 2_000_000
MAX_TABLE_BYTES = 2_000_000_000
"""Also once unpacked."""
MAX_GEOJSON_CHARS = 100_000_000
MAX_EVENTS = 50_000_000
"""Rows of a log. Each takes up to 70 bytes while it is read."""
MAX_FIXES = 10_000_000
"""Positions in a trace, of at most `MAX_USERS` users. Its file, also as XML, has the limit of a table."""
MAX_XML_DEPTH = 100
MAX_ROWS_TO_CUT = 500_000
"""Sites or users in a file from which `data.bounds` keeps one area."""
MAX_LINE_CHARS = 1_000_000
MAX_WORKBOOK_BYTES = 300_000_000
"""An xlsx file once unpacked."""
MAX_WORKBOOK_CELLS = 25_000_000

MAX_ROAD_BYTES = 200_000_000
"""A road map, also once unpacked."""
MAX_ROAD_POINTS = 3_000_000
"""On the roads of a map that cars may use."""
MAX_STREETS = 100_000
"""From junction to junction, around the sites. The auctioneer is sent them all."""

MAX_PACKET_BYTES = 100_000
"""One MQTT packet, with its topic. Hosted brokers allow as little as 128 kB."""
MIN_PACKET_BYTES = 2_000
MAX_BROKER_WAIT_S = 3600
MAX_TASK_BYTES = 8_000_000
"""The input or the result of a real task, which is one packet."""
MAX_TASK_MODEL_BYTES = 200_000_000
MAX_CLIENTS = 10_000

MAX_REACH_M = 1_000_000
"""From the middle of the sites to any position in degrees. There a flat map is wrong by about 1%."""
