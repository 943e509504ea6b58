"""A program that prints a workbook's sheets as tab-separated text, within a limit on memory.

The library makes room for every cell between a sheet's corners, and ends the whole process if it
cannot. So it runs apart, and imports nothing of Airbed's, which would be slow and use the room.

Arguments: the file, the bytes of memory, the most cells, and perhaps one sheet's name. For each
sheet it prints a zero, the name, a zero and the text; sheets that were not asked for have no text.
"""

import csv
import sys
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

TOO_LARGE = 3


def _cell(value: object) -> object:
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if isinstance(value, timedelta):
        return value.total_seconds()
    return " ".join(str(value).replace("\0", "").split())


def _print_sheets(path: Path, most_cells: int, wanted: list[str]) -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    writer = csv.writer(sys.stdout, delimiter="\t", lineterminator="\n")
    # Given a file and not its name, the library goes by the content.
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    for facts in book.sheets_metadata:
        if facts.typ != SheetTypeEnum.WorkSheet:
            continue
        print(f"\0{_cell(facts.name)}\0", end="", flush=True)
        if wanted and str(_cell(facts.name)).casefold() != str(_cell(wanted[0])).casefold():
            continue
        sheet = book.get_sheet_by_name(facts.name)
        if sheet.start is None or sheet.end is None:
            continue
        most_cells -= (sheet.end[0] + 1) * (sheet.end[1] + 1)
        if most_cells < 0:
            sys.exit(TOO_LARGE)
        for row in sheet.iter_rows():
            # Columns keep their numbers: A is 1, even if it is empty.
            writer.writerow([""] * (sheet.end[1] + 1 - len(row)) + list(map(_cell, row)))


def _main(path: str, memory_bytes: str, most_cells: str, *wanted: str) -> None:
    with suppress(ImportError, ValueError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (int(memory_bytes), int(memory_bytes)))
    try:
        _print_sheets(Path(path), int(most_cells), list(wanted))
    except MemoryError:
        sys.exit(TOO_LARGE)


if __name__ == "__main__":
    _main(*sys.argv[1:])
