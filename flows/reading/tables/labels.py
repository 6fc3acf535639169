"""What the words over a table's columns say, in the languages of the usual publishers."""

import re

from ....schemas.rate_sources import RowAge, Unit
from ..cells.sexes import SEX_OF_WORD
from ..names import spaced, squeezed, words
from .candidates import AgeBasis

_AGE = re.compile(
    r"(exact|attained|att|issue|iss|entry|select|vollendetes|single)?(ages?|alter|eta|edad|idade|leeftijd|alder|ηλικια)"
    r"(at(entry|issue|selection)|(at)?(last|near|nearest|next)|birthday|a?[ln]b|exact|attained|revolu|in|injahren|years?"
    r"|group|interval|x|y)*|x|a[ln]b"
)
_DURATION = re.compile(r"(policy|select)?(duration|dur)(in)?(years?)?|(policy|pol)(year|yr)|t")
_AGE_CELL = re.compile(
    r"(?i)(?:age |≤ ?|<= ?)?\[?(\d{1,3})\]?(?:[.,]0+)?(?: ?(?:[-\u2013]|to|bis) ?\d{1,3})? ?\+?"
    r"(?: ?(?:years?|yrs?|jahre?|ans?|anni|años?|jaar))?(?: (?:and|or|und|et|ou|e|y|of) [^\d]{3,10})?\*?"
)
_SYMBOL = re.compile(r"(?<![^\W\d_])n?([qlpmdetaμµ])[ _]?[(\[]?[xy](?![^\W\d_])", re.IGNORECASE)
_MEASURES = {
    "lapse": r"laps|surrender|withdraw|storno|rachat",
    "improvement": r"improv|projection scale|\bscale (aa|bb|g2?|h|mp)\b|\bmp ?20\d\d|reduction|\btrend",
    "other": r"expect|esperance|speranza|erwartung|exposure|\bdeaths\b|median|lived|lx l0|persisten|\bnotes?\b|factor"
    r"|\bforce\b|\bmu\b|central|monthly|survival|uberlebensw|probability of surviving|premium",
    "l": r"surviv|uberlebende|sopravviv|number of lives|number living|\blives\b|\balive\b|^l$",
    "q": r"\b(1000)?q\b|mortalit|dying|death|sterbe|morte|deces|quotient",
}
_UNITS: dict[Unit, str] = {
    "per_100000": r"(per|pour|je|pro|por|/|x|\*) ?100[ ,.]?000\b",
    "per_10000": r"(per|pour|je|pro|por|/|x|\*) ?10[ ,.]?000\b",
    "per_mille": r"‰|(per|pour|pro|por)[ -]?(mille?|mil|thousand)\b|(per|pour|je|pro|por|/|x|\*) ?1[ ,.]?000\b"
    r"|\b1[ ,.]?000 ?[*x]? ?q|q\(?x?\)? ?1000\b",
    "per_cent": r"(?<!\d)(?<!\d )%|(?<!\d )per ?cent|prozent|\bpct\b|\b(per|pour|je|pro|por) 100\b(?![ ,.]\d)",
}
_FORCE = re.compile(
    r"(?i)(?<!in )(?<!in-)(?<!in_)(?<![^\W\d_])(forces?|mu_?x?|[μµ]_?x?|intensit\w+|hazards?)(?![^\W\d_])"
)
_NOT_YEARLY = re.compile(
    r"(?i)\b(monthly|quarterly|(five|ten|5|10)[ -]year) (\w+ ){0,2}?"
    r"(probabilit\w+|(death|mortality|lapse) rates?|qx?\b)"
    r"|\bcumulative (\w+ )?(laps|surrender|withdraw|death|mortality|probabilit|rates?)\w*"
    r"|\bmonthly (rates?|lapses?)|(rates?|probabilit\w+) per month|(?<![\w.,])(5|10)_?q_?x\b"
)
_REMARK = re.compile(
    r"(data|rate|q|qx|mortality|curve|quality|obs|review|approval|internal)?"
    r"((foot)?note|comment|remark|source|flag|status|ref|reference|quality|description|memo|info|method|provenance"
    r"|(inter|extra)polated|estimated|smoothed|provisional|(last)?updated|(approved|checked|updated)by"
    r"|quelle|(be|an)merkung|hinweis|fussnote|kommentar|commentaire|remarque|statut|fonte|fuente|nota|observacion"
    r"|bron|opmerking)(s|e|en|es)?(id|no|code|year|date|flag|ofdata|\d+)?"
)
_AGE_BASES: dict[AgeBasis, str] = {
    "last_birthday": r"\b(last (birthday|bday)|age (basis )?last|age revolu|dernier anniversaire|ultimo compleanno)",
    "nearest_birthday": r"\b(near(est|er)? (birthday|bday|age)|age (basis )?near(est)?\b|nearest anniversary"
    r"|anniversaire le plus proche|nachstgelegenen geburtstag|cumpleanos mas proximo|edad actuarial)",
    "next_birthday": r"\b(next (birthday|bday)|age (basis )?next|prochain anniversaire)",
}
_SHORT_AGE_BASES: dict[AgeBasis, str] = {
    "last_birthday": r"\b(alb|age lb)\b",
    "nearest_birthday": r"\b(anb|age nb)\b",
    "next_birthday": r"\b(anxb|axb)\b",
}


def is_age(header: str) -> bool:
    return len(header) < 40 and _AGE.fullmatch(squeezed(re.sub(r"x ?\+ ?\d+", "x", header))) is not None


def is_duration(header: str) -> bool:
    return len(header) < 40 and _DURATION.fullmatch(squeezed(header)) is not None


def is_year(header: str) -> bool:
    return squeezed(header) in ("year", "years", "calendaryear", "period", "cohort", "jahr", "annee", "anno", "ano")


def is_remark(header: str) -> bool:
    return _REMARK.fullmatch(squeezed(header)) is not None


def age_in(cell: str) -> int | None:
    """The first age of `40`, `40 Jahre`, `40-44` or `110+`."""
    return int(found[1]) if (found := _AGE_CELL.fullmatch(cell)) else None


def year_in(header: str) -> str | None:
    found = re.fullmatch(r"[≤<=]* ?((?:1[6-9]|2[0-2])\d\d(?:[-/\u2013]\d{2,4})?)\+?", header)
    return found[1] if found else None


def duration_in(header: str) -> int | None:
    """The policy year of a select table's column: `2`, `2+`, `Duration 2`, `q[x]+2`, `q[x-2]+2` or `qx+2`."""
    text = re.sub(r"[\s_(){}]", "", header.lower())
    if re.fullmatch(r"q?\[x\]|select", text):
        return 0
    found = re.fullmatch(
        r"(?:(?:policy)?year|duration|dur|yr|select|sel|[dty]|q|q\[x(?:-\d+)?\]\+|qx\+)?s?=?(\d{1,2})(?:[.,]0+)?(?:e\+0+)?(?:\+|and(?:over|later))?",
        text,
    )
    return int(found[1]) if found else None


def is_ultimate(header: str) -> bool:
    return bool({"ult", "ultimate"} & set(words(header)))


def rows_in(age_header: str, headers: list[str]) -> RowAge | None:
    together = re.sub(r"[\s_{}]", "", " ".join(headers))
    if "[x-" in together or squeezed(age_header).startswith("att"):
        return "attained_age"
    return "entry_age" if "[x]+" in together or re.search("iss|entry|select", squeezed(age_header)) else None


def measure_in(header: str) -> str | None:
    """Return "q", "l", "lapse", "improvement" or "other", if the header says what its column holds."""
    plain = spaced(header)
    named = next((measure for measure, pattern in _MEASURES.items() if re.search(pattern, plain)), None)
    if (symbol := _SYMBOL.search(header)) and named not in ("lapse", "improvement") and "/l" not in header:
        return symbol[1].lower() if symbol[1] in "qQlL" else "other"
    return named


def is_force(header: str) -> bool:
    return _FORCE.search(header) is not None


def not_yearly_in(text: str) -> str | None:
    """Find any words that say that the rates are for a period other than a year."""
    found = _NOT_YEARLY.search(text)
    return found[0] if found and not re.search(r"(?i)\b(annual|yearly|one[ -]year)", text) else None


def unit_in(text: str) -> Unit | None:
    bare = re.sub(r"[$€£] ?|\b(eur|usd|gbp|chf) ?(?=\d)", "", text.lower().replace("_", " "))
    return next((unit for unit, pattern in _UNITS.items() if re.search(pattern, bare)), None)


def age_basis_in(texts: list[str]) -> AgeBasis | None:
    """Use the first text that names just one basis. Try full words first, because some write ANB for "next"."""
    for patterns in (_AGE_BASES, _SHORT_AGE_BASES):
        for text in texts:
            plain = spaced(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
            found: list[AgeBasis] = [basis for basis, pattern in patterns.items() if re.search(pattern, plain)]
            if len(found) == 1:
                return found[0]
    return None


def sex_in(text: str, *, initials: bool = False) -> str | None:
    found = {
        SEX_OF_WORD[word]
        for word in words(text)
        if word in SEX_OF_WORD and (len(word) > 2 or (initials and word in "mf"))
    }
    return found.pop() if len(found) == 1 else None
