"""Recognise the labels that demultiplexing and clonotype tools give to doublets and uncalled cells.

The words are those of vireo, souporcell, demuxlet, scSplit, HTODemux, MULTI-seq, hashsolo, demuxEM,
GMM-Demux, cellhashR, Cell Ranger, BD Rhapsody, scirpy and dandelion, and those of R and pandas for
a missing value.
"""

import re
from collections import Counter
from collections.abc import Mapping
from itertools import islice
from statistics import fmean

from netdag.util import notes
from netdag.util.errors import some

_GAP = r"[_ .:-]"
DOUBLET = rf"doublets?|multiplets?|multi{_GAP}?chain"
NO_CALL = (
    rf"|#?n/?a|<na>|nan|null|\*|\?|\[\]|unknown|ambiguous|(un|not{_GAP}?)(assigned|determined|called)"
    rf"|unclassified|na([_;]na)+|no{_GAP}?(call|clone|clonotype|lineage|contig|ir|tcr|bcr"
    r"|barcode|tag|hash(tag)?)"
)
"""The first alternative is the empty label."""

# A pool's name may have been put in front, to keep the pools' donors apart.
_DOUBLET = re.compile(rf"(?i)(.*{_GAP})?({DOUBLET})|(.*_)?(?-i:DBL)(-.*)?|doublet ?[_(:].*")
_NO_CALL = re.compile(rf"(?i){NO_CALL}|.*{_GAP}(unassigned|nan)|(.*_)?(?-i:AMB-.*)")
_MAYBE_DOUBLET = re.compile(r"(?i)multi(ple)?")
_MAYBE_NO_CALL = re.compile(
    rf"(?i)neg(ative)?s?|none|blanks?|missing|unlabell?ed|[-.]|unclear|discordant|low{_GAP}?counts"
    rf"|(un|not{_GAP}?)detected|n\.d\."
)
_POOLED = re.compile(r"(?i)(.*[_:-])(negative|none|na|blank|unknown|(?<=_))")
_OPPOSITE = re.compile(
    rf"(?i)(.*{_GAP})?(\w*positive|pos|low?|hi(gh)?|dim|bright|weak|strong|labell?ed)({_GAP}.*)?|.*\+"
)
_TOOL = re.compile(
    r"(?i)hash|(?<![a-z])(hto|cmo|bar(?=\d))|demux|multi_?(seq|id|class)|sample_?tag|souporcell"
    r"|clonotype"
)
_WORDED = re.compile("DBL|AMB|[Dd]oublet")
_GUESS = re.compile(r"([^,]+),([^,]+)(,[\d.]+)?")
_JOINT = re.compile(r" ?[/,;|&+_:-] ?")
RARE = 0.75
"""Doublets of two samples are fewer than this share of one sample's cells. Combinations that were
made on purpose, such as two drugs or two lineage barcodes, are not."""


def failed_calls(
    sizes: Mapping[str, int], heading: str, groups: bool, is_typed: bool
) -> tuple[set[str], set[str]]:
    """Return the labels of doublets, and of cells without a call. `sizes` counts a label's cells.

    `Negative`, `None` and `A+B` are never a donor or clone. Among `groups` they may be conditions,
    and count only if something else shows that a demultiplexing tool wrote the column. Labels
    that a person typed for whole samples are no pairs.
    """

    # Most clones end in their number, and need no closer look.
    worded = [one for one in sizes if not one[-1:].isdigit() or groups or _WORDED.search(one)]

    def fitting(pattern: re.Pattern[str]) -> set[str]:
        return {label for label in worded if pattern.fullmatch(label.strip())}

    doublets, uncalled, doubtful = map(fitting, (_DOUBLET, _NO_CALL, _MAYBE_NO_CALL))
    is_called = any(map(_TOOL.search, [heading, *islice(sizes, 100)]))
    negative = {label for label in doubtful if label.casefold().startswith("neg")}
    words = doublets | uncalled | doubtful
    pairs = {} if is_typed else _pairs({one: n for one, n in sizes.items() if one not in words})
    # Doublets join most pairs of samples, unlike the one sample LPS_IFN among many.
    n_singles = len(sizes) - len(words) - len(pairs)
    if not (is_called or negative) and 4 * len(pairs) < n_singles * (n_singles - 1):
        pairs = {label: parts for label, parts in pairs.items() if re.search("[/,;|]", label)}
    if not groups:
        doublets |= pairs.keys() | fitting(_MAYBE_DOUBLET)
        uncalled |= doubtful | _pooled(sizes)
        if [label for label in sizes if re.fullmatch(r"-\d+", label)] == ["-1"]:
            uncalled.add("-1")
    elif not any(label.casefold() == "singlet" for label in sizes):
        doubtful = set() if fitting(_OPPOSITE) else doubtful - {"none"}
        is_mirrored = len(set(pairs.values())) < len(pairs)
        if doublets or is_called or is_mirrored or (negative & doubtful and pairs):
            # A tool writes doublets either as a word or as pairs.
            doublets = doublets or set(pairs)
            uncalled |= doubtful
        elif doubtful and len(sizes) > 2:
            notes.warn(
                f"{some(sorted(doubtful))} in the column {heading!r} was kept as a group. If it "
                "marks cells without a call, make those labels empty."
            )
    else:
        doublets = set()
    if len(doublets | uncalled) == len(sizes):
        return set(), uncalled & {""}
    return doublets, uncalled - doublets


def _pooled(sizes: Mapping[str, int]) -> set[str]:
    """`pool1_NA` is no call if other labels start alike, unlike a receptor with one chain."""
    found = [one for one in map(_POOLED.fullmatch, sizes) if one]
    gaps = ((label, gap) for label in sizes if found for gap in re.finditer("[_:-]", label))
    starts = Counter(label[: gap.end()] for label, gap in gaps)
    return {one[0] for one in found if starts[one[1]] > (2 if one[2] else 1)}


def _pairs(sizes: Mapping[str, int]) -> dict[str, frozenset[str]]:
    """Find the labels that join other labels, as `0/1` and `HTO1_HTO2` do, and their parts."""
    # Demuxlet's best guess is A,A,0.00 for a singlet, and A,B,0.50 for a doublet.
    guesses = {one: _GUESS.fullmatch(one) for one in sizes}
    twice = {
        found[1]: sizes[one] for one, found in guesses.items() if found and found[1] == found[2]
    }
    singles, pairs = {**sizes, **twice}, {}
    for label in sizes:
        text = f"{guess[1]},{guess[2]}" if twice and (guess := guesses[label]) else label
        for joint in _JOINT.finditer(text):
            first, second = text[: joint.start()], text[joint.end() :]
            if joint[0] == "/" and second not in singles:
                second = first.rstrip("0123456789") + second
            # Subclones and replicates are numbered 1_2 or 1-2.
            is_nested = joint[0] in "_-:" and second.isdigit()
            if first != second and first in singles and second in singles and not is_nested:
                pairs[label] = frozenset([first, second])
    parts = set().union(*pairs.values())
    if pairs and fmean(sizes[one] for one in pairs) < RARE * fmean(singles[one] for one in parts):
        return pairs
    # Nobody joins plain numbers on purpose, as souporcell does.
    return {one: own for one, own in pairs.items() if re.fullmatch(r"\d+/\d+", one)}
