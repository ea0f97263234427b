"""The largest sizes of input and of requests. Larger ones are refused before they fill memory."""

MAX_RECORDS = 20_000_000  # in one file; a receiver writes about 16 million a year
MAX_FILE_BYTES = 2 * 1024**3  # after decompression
# A small file must not fill the memory.
MAX_EXPANSION = 200  # bytes of content for each compressed byte
ANY_EXPANSION_BYTES = 128 * 1024**2  # smaller content may have expanded further
MAX_RECORDS_PER_BYTE = 10  # in a binary file of more than a million records
MAX_STREAMED_BYTES = 16 * 1024**3  # of RINEX observations, which are read piece by piece
MAX_COLUMNS = 1000  # quantities in a time series of JSON or XML; real ones have under 100
MAX_XML_DEPTH = 100  # SAOXML has 5 levels
MAX_LINE_LENGTH = 10_000
MAX_FRAMES = 200_000  # in one run; a year of five-minute frames is 105,120
MAX_PIXELS = 100_000_000  # in one figure
MAX_PANELS = 64  # in a grid of small multiples
MAX_STACKED_PANELS = 26  # one for each letter of the alphabet
