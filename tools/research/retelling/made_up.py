"""Made-up retellings of the example story, with omissions, mistakes, asides and paraphrases."""

import random

from trainer.research.story import Story, TaggedText

# For each element: the words that lead up to it, two paraphrases that earn it, and a mistake that does not.
_WAYS = """
    there was|Norah|Laura|Susan
    |Whitford|Winfield|Jackson
    she was a|former|pensioned|busy
    |pastry cook|bread maker|teacher
    from|Portugal|the Portuguese capital|Madrid
    she took the|boat|ship|train
    on|the weekend|Saturdays|Monday
    in the|early hours|forenoon|evening
    to|see|meet|help
    her|little brother|sibling|cousin
    there was a|storm|downpour|fire
    and she|lost|mislaid|sold
    her|golden|mustard|green
    |bag|luggage|umbrella
    it had|almost a dozen|about ten|forty
    |notes|envelopes|books
    and a|clock|timepiece|necklace
    then a|man fishing|angler|policeman
    |discovered|picked up|stole
    it|weeks afterwards|twenty days on|yesterday
    under a|footbridge|timber crossing|tree
    he|called|rang|wrote to
    the|librarian|reading room|hospital
    and she|rewarded|repaid|ignored
    him with a|dessert|sponge|medal
"""
_ASIDES = (
    "I think",
    "let me see",
    "I cannot remember the rest",
    "something like that",
    "my memory is poor this morning",
    "I lost my place",
    "it was a nice story",
)
_PARAPHRASED, _MISTAKEN, _ASIDE, _SWAPPED = 0.3, 0.2, 0.12, 0.3


def retelling(story: Story, chance: random.Random) -> tuple[str, TaggedText]:
    """Make up a retelling that recalls 30% to 90% of the example story; return what is said, and its tags."""
    recall, phrases = chance.uniform(0.3, 0.9), []
    for number, (element, ways) in enumerate(zip(story.elements, _WAYS.strip().split("\n"), strict=True), 1):
        lead, *paraphrases, mistake = ways.strip().split("|")
        if chance.random() < recall:
            words = chance.choice(paraphrases) if chance.random() < _PARAPHRASED else element
            phrases.append((f"{lead} {words}", f"{lead} [{number} {words}]"))
        elif chance.random() < _MISTAKEN:
            phrases.append((f"{lead} {mistake}",) * 2)
        if chance.random() < _ASIDE:
            phrases.append((f", {chance.choice(_ASIDES)},",) * 2)
    if chance.random() < _SWAPPED:
        cut = chance.randrange(len(phrases))
        phrases = phrases[cut:] + phrases[:cut]
    said, marked = map(" ".join, zip(*phrases, strict=True))
    return said, TaggedText.parse(marked, len(story.elements), "A generated retelling")
