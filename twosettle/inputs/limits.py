"""How much the reader takes on. A PJM year of five-minute prices is 1.4 billion rows in 150 GB."""

MIB = 2**20

FILE_BYTES = 2**40  # also what an archive may expand to
ROWS = 10_000_000_000
LINE_BYTES = MIB
COLUMNS = 2_000
ARCHIVE_MEMBERS = 10_000
EXPANSION_RATIO = 250  # price files compress about 10 to 1
FREE_EXPANSION_BYTES = 64 * MIB  # below this the ratio is not held
WHOLE_FILE_BYTES = 256 * MIB  # workbooks and JSON, which cannot be read in pieces
WORKBOOK_EXPANDED_BYTES = 2048 * MIB
SHEET_CELLS = 100_000_000

HEADER_ROWS = 100  # how far down a header is looked for
BLOCK_BYTES = 16 * MIB  # of text parsed at a time, which bounds memory
BLOCK_ROWS = 250_000


class UnreadableError(Exception):
    """The rest of a file cannot be read."""

    def __init__(self, message: str, remedy: str, row: int | None = None) -> None:
        super().__init__(message)
        self.message, self.remedy, self.row = message, remedy, row


def hold(amount: int, limit: int, what: str, remedy: str = "Split it into smaller files.") -> None:
    if amount > limit:
        raise UnreadableError(f"It is over the limit of {limit:,} {what}.", remedy)


def hold_expansion(expanded_bytes: int, packed_bytes: int) -> None:
    hold(expanded_bytes, FILE_BYTES, "bytes when unpacked")
    if expanded_bytes > max(FREE_EXPANSION_BYTES, EXPANSION_RATIO * packed_bytes):
        raise UnreadableError(
            f"It unpacks to over {EXPANSION_RATIO} times its size, which is the limit.",
            "If you trust it, unpack it yourself.",
        )
