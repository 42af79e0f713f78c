"""Read a screen's labels by one pattern, which is learned from them all.

A label is a row of words. Each must be a target, a control or a mere tag, such as a guide's number.
A label with any other word is kept whole, so nothing that it says is ever dropped.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import groupby
from typing import NamedTuple

from netdag.inputs.labels.calls import DOUBLET, NO_CALL

_CONTROL = re.compile(
    r"(?i)(sg[_-]?)?(controls?|ctrl|ctl|(mouse|human)?ntc?|no[_ .-]?(target|site)|scrambled?|random"
    r"|non[_ .-]?target(ing|ed)?([_ .-]?(control|ctrl|guide))?|neg(ative)?[_ .-]?(control|ctrl)"
    r"|safe[_ .-]?(harbou?r|targeting)|(one_)?non-gene_site|nontargetingcontrolguidefor[a-z]+"
    r"|nc|neg(?=[_ .-]?\d)|intergenic|unperturbed|wild[_ .-]?type|wt$|(6[23]|gal4-4)\(mod\))"
    r"([_ .-]?(sg|g)?[_-]?\d+)?"
)
_UNASSIGNED = re.compile(
    rf"(?i){NO_CALL}|{DOUBLET}|none|ignore|-|negative|no[_ .-]?(guide|sgrna|grna)s?|(?-i:.*[ _]NP)"
    r"|(un|not[_ .-]?)detected|multi(ple)?([_ .-]?(guide|sgrna|grna|target|infect(ed|ion))s?)?"
)
"""The `NP` are Mixscape's cells that a guide failed to perturb."""
# A plus between underscores is the strand in a guide's name.
_SEPARATOR = re.compile(r"[,;|&]|(?<!_)\+(?!_)")
_WORD = re.compile(r"([_.: -]*)((?:\d{1,3}|chr\w\d?)\.\d+(?![^_ -])|[^_.: -]+)")
_GUIDE = re.compile(r"^sg(?=[A-Z])|(?<![a-z])s?g(RNA)?\d+$|(?<=[A-Za-z]{2}\d)s?g\d+$")
_MARK = re.compile(
    r"(?i:s?g(rna)?\d*|guide\d*|tss|promoter|top|second|two|only)|[+a-z]|\dx|(P\d)+|[ACGT]{15,}"
    r"|ENS[A-Z]+\d+|p[A-Z]{2}\d+"
)
"""Tags wherever they stand: guides, strands, promoters, sequences, ids and plasmids."""
_NUMBER = re.compile(r"\d+|[A-Z]")
"""Tags only beside a gene or a control, or where the pattern has them. Else they may be doses."""
_SYMBOL = re.compile(r"(?![A-Z]\d+[A-Z]$|CRISPR)(chr[\w.]+|[A-Z][A-Z\d-]{2,}|[A-Z][a-z]+\d\w*)")
"""What may be a second, unmeasured target. R175H is a variant."""
_NONCODING = re.compile(r"[A-Za-z][A-Za-z\d]+(-\d)?[-._]((AS|IT|OT|ps)\d+|AS|DT|ps)")
"""Antisense, intronic and divergent transcripts, and pseudogenes, are named after another gene."""
_MOST = 0.8
"""The share of the genes' labels that a kind of word must be in, to belong to their pattern."""


def is_unassigned(label: str) -> bool:
    return _UNASSIGNED.fullmatch(label.strip().strip("[]'")) is not None


def is_usual_control(name: str) -> bool:
    return _CONTROL.fullmatch(name) is not None


def is_named_control(name: str, given: str) -> bool:
    """Whether `name` is `given`, the same number, or one of its guides. 0.1 is no guide of 0."""
    if re.fullmatch(r"-?[\d.]+", given):
        return bool(re.fullmatch(r"-?\d*\.?\d+", name)) and f"{float(name):g}" in (
            given,
            given.removesuffix(".0"),
        )
    number = r"[_ -]|[_ .-]?s?g[_-]?" if given[-1].isdigit() else r"[_ .-]?(s?g)?[_-]?"
    return re.fullmatch(rf"(?i){re.escape(given)}(({number})\d+)?", name) is not None


class Word(NamedTuple):
    """`target` is "" for a control, and None for a word that names nothing known."""

    gap: str
    text: str
    target: str | None

    @property
    def shape(self) -> str:
        return self.gap[-1:] + re.sub(r"\d+", "0", self.text)


class Pattern:
    """`gene_called` spells a name as the data do. `kept_whole` collects the labels that misfit."""

    def __init__(
        self,
        labels: Iterable[str],
        is_control: Callable[[str], bool],
        gene_called: Callable[[str], str | None],
    ) -> None:
        self._is_control, self._gene_called = is_control, gene_called
        self._labels, self._others, self.kept_whole = set(labels), set[str](), list[str]()
        parts = [part for label in self._labels for part in split_label(label)]
        rows = list(map(self._words, parts))
        of_genes = [row for row in rows if any(word.target for word in row)]
        shapes = Counter(
            shape for row in of_genes for shape in {w.shape for w in row if w.target is None}
        )
        n_genes = len({word.target for row in of_genes for word in row if word.target})
        self._usual = {s for s, n in shapes.items() if n >= _MOST * len(of_genes) and n_genes > 1}
        self._is_genetic = bool(of_genes)
        self._most = Counter[str]()
        for row in of_genes:
            self._most |= Counter(word.shape for word in row if word.target is None)
        found = (self._unknown(row) for row in rows if not any(word.target for word in row))
        self._others = {
            name for names in found for name in names if re.fullmatch(r"[A-Za-z][^_ ]+", name)
        }
        # Only a gap that joins two known names somewhere can be trusted before an unknown one.
        known = ([w for w in self._words(part) if w.target is not None] for part in parts)
        self._joints = {word.gap for row in known for word in row[1:]}

    def targets(self, label: str) -> list[str]:
        """Return a label's targets. Only a control has none."""
        if self._is_control(label := label.strip()):
            return []
        if gene := self._gene_called(label):
            return [gene]
        found, fits, has_control = set[str](), True, False
        for part in (parts := split_label(label)):
            row = self._words(part)
            named, unknown = {w.target for w in row if w.target}, self._unknown(row)
            has_control |= any(word.target == "" for word in row)
            found |= {*named, *unknown}
            if named:
                gaps = {
                    word.gap for word in row[1:] if word.target != "" and not self._is_tag(word)
                }
                is_joined = gaps <= self._joints or all(one[:3] == "chr" for one in unknown)
                fits &= not unknown or (is_joined and all(map(_SYMBOL.fullmatch, unknown)))
            elif len(parts) > 1 and part not in self._labels:
                fits &= all(re.match(r"[A-Za-z]\w", name) for name in unknown)
        if fits and (found or has_control):
            return sorted(found)
        self.kept_whole.append(label)
        return [label]

    def _words(self, part: str) -> list[Word]:
        """The longest run of words that is a name becomes one word, as NKX2-5 does."""
        pieces, words = _WORD.findall(part), []
        while pieces:
            for end in range(min(len(pieces), 4), 0, -1):
                text = "".join(map("".join, pieces[:end]))[len(pieces[0][0]) :]
                is_tag = text != part and (_NUMBER.fullmatch(text) or len(text) == 1)
                if (target := None if is_tag else self._named(text)) is not None:
                    break
            words.append(Word(pieces[0][0], text, target))
            del pieces[:end]
        return words

    def _named(self, text: str) -> str | None:
        for name in (text, _GUIDE.sub("", text), re.sub(r"g\d+$", "", text)):
            if name and self._is_control(name):
                return ""
            if found := self._gene_called(name) or (name in self._others and name):
                return found
        name = _GUIDE.sub("", text)
        return name if _NONCODING.fullmatch(name) else None

    def _is_tag(self, word: Word) -> bool:
        is_plain = _NUMBER.fullmatch(word.text) or _MARK.fullmatch(word.text)
        return word.target is None and bool(is_plain or word.shape in self._usual)

    def _unknown(self, row: list[Word]) -> list[str]:
        """Return the runs of words that are neither names nor tags."""
        is_named = any(word.target is not None for word in row) and not any(
            word.target in self._others for word in row
        )
        is_symbol = self._is_genetic and bool(row) and row[0].text.isupper()

        def is_known(place: int) -> bool:
            word = row[place]
            # Where guides end in one number, the 5 of NKX2-5-1 belongs to the name.
            n_later = sum(other.shape == word.shape for other in row[place + 1 :])
            if (
                not is_named
                and _NUMBER.fullmatch(word.text)
                and n_later >= self._most[word.shape] > 0
            ):
                return False
            if word.target is not None or (len(row) > 1 and word.shape in self._usual):
                return True
            if _NUMBER.fullmatch(word.text):
                is_small = is_symbol and word.shape == "_0" and len(word.text) == 1
                return is_named or (len(row) > 1 and word.shape in self._most) or is_small
            is_guide = len(word.text) > 1 and word.text[0] in "sg"
            return (
                len(row) > 1 and (self._is_genetic or is_guide) and bool(_MARK.fullmatch(word.text))
            )

        runs = (
            [row[at] for at in run]
            for known, run in groupby(range(len(row)), is_known)
            if not known
        )
        texts = (
            "".join(w.gap + w.text for w in run)[len(run[0].gap) * (run[0] is not row[0]) :]
            for run in runs
        )
        return [_GUIDE.sub("", text) or text for text in texts]


def split_label(label: str) -> list[str]:
    """Return the guides that a label lists. The list may be written as Python or R prints it."""
    printed = re.fullmatch(r"[\[{](.*)[\]}]|c?\((['\"].*)\)", label)
    parts = _SEPARATOR.split(
        re.sub(r"' '", ",", printed[1] or printed[2] or "") if printed else label
    )
    return [text for part in parts if not is_unassigned(text := part.strip(" '\""))]
