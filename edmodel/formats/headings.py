"""What a column's heading says: its role, and its unit of measure."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from edmodel.formats.numerals import SCALE_FACTOR

COEFFICIENTS = ("constant", "linear", "quadratic")
VALVE_TERMS = ("valve_amplitude", "valve_frequency")
RAMPS = ("previous", "ramp_up", "ramp_down", "ramp")
ZONES = ("zones", "zone_lo", "zone_hi")
LABELS = ("unit", "name", "index")
GREEK = ("alpha", "beta", "gamma")
LIMITS = ("pmax", "capacity", "hi")
EMISSION_TERMS = tuple(f"emission_{term}" for term in (*COEFFICIENTS, "exp_amplitude", "exp_rate"))
STORAGE_TERMS = (
    *(f"storage_{level}" for level in ("capacity", "initial", "minimum", "final")),
    *("charge_efficiency", "discharge_efficiency"),
)
LOSS_TERMS = ("loss_b", "loss_quadratic", "loss_b0", "loss_b00")
# Columns with one value for the whole system.
TEXT_SETTINGS = ("system_name", "system_source", "system_notes", "system_emission_unit", "system_minimize")
SETTINGS = (
    *("demand", "valve_origin", "loss_b00", "edhybrid_format", *TEXT_SETTINGS),
    *("system_reserve", "system_quick_reserve", "system_emission_price", "system_emission_cap"),
)

_GREEK_NAMES = {letter: unicodedata.name(letter).split()[-1].lower() for letter in "αβγδεζηθμξρσφω"}
_GREEK_NAMES["λ"] = "lambda"  # Unicode spells it "lamda".
_POWER = (
    r"(?:p|g|i|j|mw|power|output|out|gen|generat(?:ion|or|ing)|prod(?:uction)?|cap(?:acity)?|active|real"
    r"|unit|lim(?:its?)?|bounds?|level|load(?:ing)?|operating|stable|technical|of){0,5}"
)
_TERM = r"(?:fuel|costs?|co(?:ef+|ef+icients?)|term|param(?:eter)?|factor|of|function|heatrate|gen){0,4}"
_VALVE = r"(?:valve(?:point)?(?:loading|effect)?|vp[el]?|ripple|sine?)"
_ZONE = (
    r"(?:(?:prohibited|prohib|forbidden|restricted)(?:operati(?:ng|on))?(?:zones?|regions?|ranges?)?"
    r"|pozs?|pz|zones?|z)"
)
_RAMP = r"ramp(?:ing)?(?:rates?|limits?|lim|max){0,2}"
_RATE = r"(?:ramp|rates?|limits?|lim|i){0,3}"
_LOW = r"(?:min(?:imum)?|low(?:er)?|lo|lb|l|from|start|begin|down)(?:limit|bound)?"
_HIGH = r"(?:max(?:imum)?|up(?:per)?|high|hi|ub|u|h|to|end|stop)(?:limit|bound)?"
_UNIT = r"(?:generating|thermal|gen)?(?:units?|gens?|generators?|g|machine|unidad|unidade|unite|einheit)"
_SEGMENT = r"(?:p|seg(?:ment)?|fuel|range)?"

# The first pattern that matches the whole heading, in lower case and without punctuation, gives the role.
_ROLES = {
    role: re.compile(pattern)
    for role, pattern in {
        **{role: role.replace("_", "") for role in (*SETTINGS[1:], *EMISSION_TERMS, *STORAGE_TERMS)},
        "emission": "emission",
        "loss_b0": r"loss(?:b0|linear)",
        "loss_quadratic": r"bii|lossquadratic",
        "loss_b": r"lossb[1-9]\d*",
        "unit": rf"{_UNIT}(?:no|nr|num|number|id|index|i|uid)?|id|uid",
        "name": rf"(?:{_UNIT}|plant|station)?(?:names?|label)|plants?|station|nom|nombre",
        "index": r"i|n|no|nr|num|number|index|idx|row|s[lr]?no|serial(?:no|number)?|unnamed0",
        "lo": rf"{_SEGMENT}(?:lo|from)|(?:seg(?:ment)?|fuel|range)p?{_LOW}",
        "hi": rf"{_SEGMENT}(?:hi|to)|(?:seg(?:ment)?|fuel|range)p?{_HIGH}",
        "pmin": rf"{_POWER}(?:min(?:imum|imal)?|mn|low(?:er)?|lwr|lb){_POWER}|p?ll",
        "pmax": rf"{_POWER}(?:max(?:imum|imal)?|mx|high|upp(?:er)?|ub){_POWER}|p?ul|p?up(?:lim|limit|bound)",
        "capacity": r"(?:installed|rated|unit)?(?:capacity|cap|rating)|pnom|ratedpower",
        "constant": rf"{_TERM}(?:const(?:ant)?|fixed|noload|intercept){_TERM}|nlc",
        "linear": rf"{_TERM}(?:lin(?:ear)?|marginal|variable){_TERM}|inc(?:r|remental)?heatrate",
        "quadratic": rf"(?:marginal)?{_TERM}(?:quad(?:ratic)?|squared?){_TERM}",
        "valve_amplitude": rf"{_VALVE}?amp(?:litude)?",
        "valve_frequency": rf"{_VALVE}?freq(?:uency)?",
        "fuel_price": r"(?:fuel)?price|fuelcosts?|costoffuel",
        "polynomial": r"(?:fuel)?(?:cost|heatrate|heat|inputoutput|io)"
        r"(?:function|curve|equation|polynomial|characteristics?){0,2}|polynomial|equation|formula|function"
        r"|[cfh]i?pi?",
        "fuel": r"fuels?(?:types?|no|number|id|name|option|index)?|seg(?:ment)?(?:no|number|id)?",
        "previous": rf"p[gi]{{0,2}}[0o]i?|{_POWER}(?:prev(?:ious)?|init(?:ial)?|ini)(?:hour)?{_POWER}",
        "ramp_up": rf"(?:ur0?|ru0?|rup|upr|urr|rur|(?:max)?{_RAMP}up|upramp|uprate){_RATE}",
        "ramp_down": rf"(?:dr0?|rd0?|rdn|rdown|drr|rdr|(?:max)?{_RAMP}(?:down|dn)|downramp|downrate){_RATE}",
        "ramp": rf"(?:max)?{_RAMP}",
        "zone_lo": rf"{_ZONE}\d*{_LOW}\d*|{_LOW}{_ZONE}\d*",
        "zone_hi": rf"{_ZONE}\d*{_HIGH}\d*|{_HIGH}{_ZONE}\d*",
        "zones": rf"(?!z\d*$|zone$){_ZONE}\d*|z\d+",
        "zone?": "zone",
        "status": r"(?:gen|unit)?status|inservice|online|onoff|available|committed|enabled|active",
        "demand": r"(?:total|system|hourly|load|power|p){0,2}(?:demand|load)|pd|pdt|pdem",
        "unrelated": r"(?:gen)?bus(?:no|id|number)?|[qv]g?(?:min|max)|min(?:imum)?(?:up|down|on|off)(?:time)?"
        r"|m[ud]t|(?:hot|cold)?(?:start(?:up)?|shutdown)(?:costs?|hours?|time)?(?:hot|cold)?|[hc]sc|s[ud]c"
        r"|in(?:i|it|itial)?stat(?:us|e)|capitalcost|lifetime|(?:build)?year|lat(?:itude)?|lon(?:gitude)?",
    }.items()
}
_LETTER = re.compile(rf"{_VALVE}?{_TERM}({'|'.join(_GREEK_NAMES.values())}|[a-z])(?:i|j|ij|ik|k|g)?{_TERM}")
_NUMBERED = re.compile(rf"{_TERM}(cp|[a-z]|alpha|beta|gamma|cost|coef+)i?(\d)i?")

_CURRENCY = r"[$€£₹¥]|\b(?:usd|eur|euros?|gbp|rs|inr|rp|dollars?)\b"
_HEAT = r"btu|cal\b|\b[kmg]j\b"
_MEASURE = re.compile(rf"{_CURRENCY}|{_HEAT}|\b(?:[kmg]w|rad|deg|p\.?u\b|per.unit|hr\b)|%|°|/")
_MEASURE_START = re.compile(
    rf"(?<=[\w)])(?:[ ,]+(?:in )?| ?/ ?)(?=k?{_CURRENCY}|1/|%|"
    r"(?:[kmg]w|m*btu|rad|deg|pu|p\.u|kg|lb|tons?|[kmg]j|[kmg]cal)(?:h|\d|\b))"
    rf"|(?<=\w)(?=[$€£₹])"
)
_LONGEST_FACTOR = 6  # In letters and digits, as in "x 10000".
_OTHER_POWER = re.compile(
    r"mva ?base|base[ _]?(?:of |= ?)?(?:mva|\d)|(?:\d|mw|[/(\[]) ?base\b|[(\[]W[)\]]", re.IGNORECASE
)
POLLUTANT = re.compile(r"emis(?:sions?)?|pollut(?:ants?|ion)?|\b(?:nox|sox|so2|co2)\b", re.IGNORECASE)
_MASS = re.compile(r"\b(?:kg|lbs?|tons?|tonnes?|t) ?(?:/|per\b)")
_HOUR = re.compile(
    r"(?:hours?|hrs?|time|periods?|intervals?|snapshots?|date)(?:of)?"
    r"(?:h|hrs?|hours?|t|no|time|stamp|step|period|day|ending|beginning|index|utc)?|heure|stunde|hora"
)
_LOSS = re.compile(r"(?<!no)(?<!g)loss(?!less)|penaltyfactor")
_SUSPICIOUS = re.compile(
    r"prohib|forbid|poz|valve|cubic|ripple|(?<!start)(?<!startup)(?<!shutdown)ramp(?!.*(?:agc|10|30|q|cost))"
    r"|^(?:lower|upper|lb|ub|lo|hi|min|max)\d$"
    r"|^(?:count|qty|quantity|copies|(?:number|num|no|n)(?:of)?units)$"
)

# What a system may hold, beyond the units and one demand.
_OTHER_DATA = re.compile(
    r"reserve|spinning|\bwind(?!ow)|solar|\bpv|hydro|renewable|storage|batter[yi]|\bsoc\b|price|tariff"
    r"|must.?run|outage|availab|\b(?:heat|h) ?(?:demand|load|d\b)"
    r"|\b(?:line|flow|tie|emission|e|fuel|energy|co2)s? ?(?:limit|cap|max|budget)"
)


class Heading(NamedTuple):
    text: str
    role: str | None
    """A role, or a letter such as "a", "gamma" or "c2", or "unrelated". None if the heading is unknown."""
    measure: str
    """The unit of measure, in lower case."""

    @property
    def is_letter(self) -> bool:
        return self.role is not None and self.role not in _ROLES

    @property
    def is_suspicious(self) -> bool:
        """Whether an unknown heading seems to be about the cost or a constraint."""
        key = _key(_normalised(self.text))
        return bool(_SUSPICIOUS.search(key)) and not re.match(
            r"(?:number|num|no|n)(?:of)?(?:poz|prohib)", key
        )

    @property
    def is_hour(self) -> bool:
        return bool(_HOUR.fullmatch(_key(_normalised(self.text))))

    @property
    def is_about_losses(self) -> bool:
        return bool(_LOSS.search(_key(_normalised(self.text))))

    @property
    def in_currency(self) -> bool:
        return bool(re.search(_CURRENCY, self.measure))

    @property
    def in_heat(self) -> bool:
        return bool(re.search(_HEAT, self.measure))

    @property
    def measured_term(self) -> str | None:
        """The cost term that the unit of measure belongs to: $/MWh is linear."""
        measure = re.sub(r"[\s^*()]", "", self.measure)
        if not (self.in_currency or self.in_heat or _MASS.search(self.measure)):
            return None
        if re.search(r"mwh?r?-?2", measure):
            return "quadratic"
        return "linear" if "mw" in measure else "constant" if re.search(r"(?:/|per)h", measure) else None

    @property
    def foreign_measure(self) -> str | None:
        """Why the column's figures cannot be taken as they stand, if they cannot."""
        if SCALE_FACTOR.search(self.text) or re.search(r"\b[km][$€£]|cents?\b|¢", self.text.lower()):
            return "has a scale factor; multiply it into the figures"
        if re.search(r"\b[kg]w|\bp\.?u\b|per.unit|%", self.measure) or _OTHER_POWER.search(self.text):
            return "is not in MW; convert the table to MW and cost per hour"
        if re.search(r"(?:/|per) ?(?:\d* ?min|s\b|sec|day|year|yr)", self.measure):
            return "is not per hour; convert it to MW for one period, or to cost per hour"
        if re.search(r"\bdeg|°", self.measure):
            return "is in degrees; convert it to radians"
        return None


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    plain = _normalised(text)
    if len(plain) > 100:
        return Heading(text, None, "")
    name, remark, measure = _parts(plain)
    if POLLUTANT.search(plain) or _MASS.search(plain):
        role = plain.replace(" ", "_")  # `emissions` tells the terms apart, unless they are spelt out.
        return Heading(text, role if role in (*EMISSION_TERMS, *SETTINGS) else "emission", measure)
    if (remark or measure) in ("h", "hr", "hrs", "hours"):
        return Heading(text, "unrelated", measure)
    if factor := SCALE_FACTOR.search(name):
        name = name[: factor.start()]
    whole, *parts = (_role(_key(words)) for words in (name + remark, name, remark))
    # In "a (quadratic)" or "Quadratic, a", the word says more than the letter.
    words = name.split()
    if not whole and not parts[0] and len(words) > 1:
        for letter, rest in ((words[0], words[1:]), (words[-1], words[:-1])):
            if (
                re.fullmatch(r"[a-f]i?", _key(letter))
                and _role(_key("".join(rest))) in COEFFICIENTS + VALVE_TERMS
            ):
                whole = _role(_key("".join(rest)))
    if parts[1] in COEFFICIENTS + VALVE_TERMS and (parts[0] is None or parts[0] not in _ROLES):
        whole = parts[1]
    if _key(name) in ("ini", "init", "initial") and "mw" not in measure:
        return Heading(text, None, measure)  # Often the hours that a unit has been on.
    return Heading(text, whole or parts[0], measure)


def names_other_data(text: str) -> bool:
    """Whether the words are about a reserve, a store, prices, heat or a limit on several units."""
    return bool(_OTHER_DATA.search(_normalised(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200]))))


def describes_units(role: str | None) -> bool:
    """Whether a column with this role bears on a unit's cost, limits or emission."""
    if role in _ROLES:
        return role not in (*LABELS, *SETTINGS, "unrelated", "fuel", "polynomial")
    return bool(re.fullmatch(r"[a-f]|[ac][0-3]|[a-z]{2,}", role or ""))


def emission_term(heading: Heading) -> str | None:
    """The letter or term in a heading such as "NOx b (kg/MWh)"."""
    name, remark, _ = _parts(_normalised(heading.text))
    words = _key(POLLUTANT.sub("", f"{name} {remark}"))
    return _role(words) if words else None


def is_measure(text: str) -> bool:
    """Whether the text is nothing but a unit of measure, such as "(MW)" or "$/h"."""
    plain = _normalised(text)
    name, remark, measure = _parts(f"x {plain}")
    rest = _key(name + remark).removeprefix("x")
    if measure:
        return not rest
    return bool(SCALE_FACTOR.search(text)) and len(rest) <= _LONGEST_FACTOR


def _normalised(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text[:200]).lower()
    plain = re.sub(r"(?<!\\)\$([^$/]*[_^\\][^$/]*|\w{1,4})\$", r"\1", plain)
    plain = re.sub(r"\\(?:text|math)\w*|[\\{}]", "", plain)
    plain = "".join(_GREEK_NAMES.get(character, character) for character in plain)
    return " ".join(plain.replace("_", " ").split())


def _parts(plain: str) -> tuple[str, str, str]:
    """The name, a remark in brackets, and the unit of measure."""
    remarks: list[str] = []
    measures: list[str] = []
    brackets = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
    if (start := _MEASURE_START.search(plain)) and not re.search(r"[(\[]", plain[: start.start()]):
        measures.append(plain[start.end() :])
        plain = plain[: start.start()]
    for inner in brackets.findall(plain):
        (measures if _MEASURE.search(inner) else remarks).append(inner)
    return brackets.sub(" ", plain), " ".join(remarks), " ".join(measures)


def _key(words: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", words)))


def _role(key: str) -> str | None:
    for role, pattern in _ROLES.items():
        if pattern.fullmatch(key):
            return role
    if letter := _LETTER.fullmatch(key):
        return letter[1]
    numbered = _NUMBERED.fullmatch(key)
    return numbered[1] + numbered[2] if numbered else None
