"""Sizes past which a file is refused at once. All lie well above real use."""

MOST_BYTES = 4 << 30  # of a file that is read whole; a lot is read in batches, and may have any size
MOST_COLUMNS = 20_000
MOST_CELLS = 500_000_000  # of a Parquet file that is read whole
MOST_SHEET_CELLS = 50_000_000
MOST_WORKBOOK_BYTES = 2 << 30  # once unpacked
MOST_ROW_BYTES = 16 << 20
