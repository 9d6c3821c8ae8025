"""Setting blocks side by side, as one table."""

from edmodel.errors import InputError
from edmodel.formats.blocks.block import Block
from edmodel.formats.blocks.layout import Layout, add_label_heading
from edmodel.formats.headings import ZONES, read_heading
from edmodel.formats.numerals import is_number
from edmodel.formats.rows import WORKBOOK, Row
from edmodel.formats.text import quoted
from edmodel.limits import MAX_CELLS, check_count


def start_joining(layout: Layout, block: Block) -> tuple[Layout, list[Row]]:
    """The first block as a layout that `join` can widen, and its records."""
    records = _even_records(layout)
    width = len(records[0].cells)
    headings = layout.headings or [""] * width
    parts = [_part(layout, block, index) for index in range(width)]
    entries = [Row(number, record.cells) for number, record in enumerate(records, 1)]
    return Layout(headings, iter(entries), WORKBOOK, layout.remarks, parts=parts, own_width=width), entries


def join(table: Layout, entries: list[Row], block: Block) -> None:
    """Add the block's columns. Its rows are matched by their labels if they have any, or else in order."""
    layout = block.layout()
    records = _even_records(layout)
    headings = layout.headings or [""] * len(records[0].cells)
    has_labels = _has_labels(headings, records)
    start = 1 if has_labels else 0
    rows: list[Row | None] = list(records)
    if has_labels:
        by_label = {_label(record): record for record in records}
        is_labelled = _has_labels(table.headings, entries)
        labels = [_label(entry) if is_labelled else str(entry.number) for entry in entries]
        if len(by_label) < len(records) or not by_label.keys() <= set(labels):
            raise InputError(f"the labels of {block.place} are not those of the units, once each")
        rows = [by_label.get(label) for label in labels]
    elif block.name and read_heading(headings[0]).role in ZONES:
        rows += [None] * (len(entries) - len(rows))  # A script need not mention the last units' zones.
    if len(rows) != len(entries):
        raise InputError(f"{block.place} has {len(rows):,} entries, but there are {len(entries):,} units")
    check_count(len(entries) * (len(table.headings) + len(headings)), MAX_CELLS, "cells")
    for entry, row in zip(entries, rows, strict=True):
        entry.cells.extend((row.cells if row else [""] * len(headings))[start:])
    table.headings += headings[start:]
    table.parts = [*(table.parts or ()), *(_part(layout, block, k) for k in range(start, len(headings)))]
    table.remarks.stated += layout.remarks.stated
    if any(read_heading(text).role for text in headings[start:]):
        table.remarks.titles += layout.remarks.titles


def _even_records(layout: Layout) -> list[Row]:
    records = list(layout.records)
    if not records:
        raise InputError("it holds no rows of units")
    add_label_heading(layout, records)
    width = len(layout.headings) or max(len(record.cells) for record in records)
    ends_in_zones = bool(layout.headings) and read_heading(layout.headings[-1]).role == "zones"
    shortest = width - 1 if ends_in_zones else width
    for record in records:
        cells = record.cells
        if ends_in_zones and len(cells) > width and not all(map(is_number, cells[width - 1 :])):
            cells[width - 1 :] = [" ".join(cells[width - 1 :])]
        if any(cells[width:]) or (len(cells) < shortest and layout.separator != WORKBOOK):
            raise InputError(
                f"{layout.record_place(record)} has {len(cells)} cells, but its block has {width} columns"
            )
        cells[:] = (cells + [""] * width)[:width]
    return records


def _has_labels(headings: list[str], records: list[Row]) -> bool:
    role = read_heading(headings[0]).role
    is_text = not headings[0] and not any(is_number(record.cells[0]) for record in records)
    return len(headings) > 1 and (role in ("unit", "name", "index") or is_text)


def _label(record: Row) -> str:
    return record.cells[0].casefold().removesuffix(".0")


def _part(layout: Layout, block: Block, index: int) -> str:
    if block.is_vector:
        return f"line {block.rows[0].number}" if block.has_lines else "the variable"
    place = f"row {layout.row_numbers[index]}" if layout.row_numbers else f"column {index + 1}"
    return f"{place} of {quoted(block.name) if block.name else block.place}"
