"""The commands that refusals suggest."""

import re

import edmodel

_COMMAND = re.compile(
    r"(?:--block ([\w.,-]*\w)(?= --|\)|\. |$))?(?: ?--columns ([\w?]+(?:,[\w?]+)+))?( --demand \?)?"
)
_UNFIT = re.compile(r"roles, but the table|unknown role|there is no block|holds nothing")


def commands_in(message):
    """Each as keywords of `load`. A "?" is still to be filled in."""
    found = (
        {"block": match[1], "columns": match[2], "demand": match[3] and 500}
        for match in _COMMAND.finditer(message)
    )
    return [
        {key: value for key, value in each.items() if value}
        for each in found
        if each["block"] or each["columns"]
    ]


def check_advice(message, load):
    """Whatever the right roles are, each command must name a block that is there, and fit its columns."""
    for command in commands_in(message):
        if "columns" in command:
            command["columns"] = command["columns"].replace("?", "ignore")
        outcome = ""
        try:
            load(**command)
        except edmodel.InputError as error:
            outcome = str(error)
        assert "columns" not in command or not _UNFIT.search(outcome), (message, command, outcome)
