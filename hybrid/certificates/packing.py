"""An hour's steps as one string, which keeps a large proof small in the file and in memory."""

import base64
import json
import zlib
from typing import Any

from edmodel.limits import MAX_FILE_BYTES, MAX_JSON_VALUES, check_count


def packed(steps: list[dict[str, Any]]) -> str:
    return base64.b64encode(zlib.compress(json.dumps(steps, separators=(",", ":")).encode())).decode()


def unpacked(text: str) -> str:
    """Their JSON, which is trusted no more than the rest of the file. ValueError names a fault."""
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(base64.b64decode(text, validate=True), MAX_FILE_BYTES + 1)
    except (ValueError, zlib.error):
        raise ValueError("they are not zlib data in Base64") from None
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"unpacked, they are larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
    if not inflater.eof or inflater.unused_data:
        raise ValueError("they are cut short, or more follows them")
    check_count(sum(map(data.count, b",[{")), MAX_JSON_VALUES, "values")
    return data.decode()
