"""The blocks that a value of --block names."""

import re

from edmodel.errors import InputError
from edmodel.formats.blocks.block import Block, Source
from edmodel.formats.blocks.remarks import NotOneTable
from edmodel.formats.grid import split_grid
from edmodel.formats.rows import Row, column_index, transposed
from edmodel.formats.text import quoted

_RANGE = re.compile(r"(\d{1,7})[-:](\d{1,7})|([A-Z]{1,3})(\d{1,7})[-:]([A-Z]{1,3})(\d{1,7})", re.IGNORECASE)


def named_blocks(source: Source, key: str | int) -> list[Block]:
    """The blocks in a value such as "2", "cost,limits", "5-9", "B2:F4" or, turned on its side, "data.T"."""
    blocks = []
    for word in _keys(key):
        block = _named_block(source, word)
        if block is None and word.endswith(".T") and (block := _named_block(source, word[:-2])):
            if (rows := transposed(block.rows)) is None:
                raise InputError(
                    f"the rows of block {quoted(word[:-2])} differ in length, so it cannot be turned"
                )
            block = Block(
                list(rows), block.separator, name=block.name, key=word, code=block.code, covers=block.covers
            )
        if block is None:
            raise NotOneTable(f"there is no block {quoted(word)}")
        blocks.append(block)
    return blocks


def names_cells(key: str | int) -> bool:
    """Whether the key is ranges of rows or of cells."""
    return all(map(_RANGE.fullmatch, _keys(key)))


def _keys(key: str | int) -> list[str]:
    return [word.strip() for word in str(key).split(",")]


def _named_block(source: Source, word: str) -> Block | None:
    numbered = [block for block in source.blocks if block.rows]
    for number, block in enumerate(numbered, 1):
        if word in (block.key, str(number)):
            return block
    match = _RANGE.fullmatch(word)
    if not match or (source.text is None and source.whole is None):
        return None
    top, bottom = int(match[1] or match[4]), int(match[2] or match[6])
    part = slice(column_index(match[3]), column_index(match[5]) + 1) if match[3] else slice(0, None)
    if source.text is None or (match[3] and source.whole):
        assert source.whole is not None
        rows, separator = source.whole.rows, source.whole.separator
    else:  # These lines may have a separator of their own, or the brackets of a matrix.
        lines = source.text.split("\n", bottom)[max(top - 1, 0) : bottom]
        text = "\n" * max(top - 1, 0) + "\n".join(lines)
        rows, separator = split_grid(text if source.whole else re.sub(r"(?m)^.*\[|\].*|;", "", text))
    cut = [Row(number, cells[part]) for number, cells in rows if top <= number <= bottom and any(cells[part])]
    if not cut:
        raise NotOneTable(f"{word} holds nothing")
    inside = [
        block
        for block in numbered
        if block.rows[0].number <= bottom
        and top <= block.rows[-1].number
        and (not match[3] or part.start - block.width < block.left < part.stop)
    ]
    code = next((block.code for block in inside if block.code), None)
    return Block(cut, separator, key=word, code=code, covers=inside)
