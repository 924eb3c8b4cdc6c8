"""A probe list: sets of words that differ in one sound. The user says the first word of each."""

_SETS = """
cap tap gap chap map sap; tea key pea sea fee she; goat coat boat note moat vote; dough go toe though no bow;
pin bin tin fin thin kin; bet pet met vet get debt; fan van pan than tan ban; vest best west rest nest test;
sip ship tip zip chip dip; shoe sue chew two zoo do; thick sick tick pick chick kick; then den when ten men zen;
chin shin tin gin sin kin; jam dam yam sham ham lamb; zoo sue do two shoe you; red wed led fed dead said;
light white right night might fight; wet yet let vet met bet; yell well sell bell tell fell;
mail nail bail pail rail tail; neat meat beat seat wheat feet; hat at cat fat sat that;
beat bit bet bat boot but; hid heed head had hood who'd; pen pin pan pun pain pine; cat cut cot kit coat kite;
pool pull pill peel pole pail; look luck lock lick leak like; bird bed bud bad bead bowed; loud load lied laid lead lad;
toy tie toe tea two; saw so sue sigh see say; late let lit light lot loot; hot hut hat hit height heat;
back bat bad bag bath bash; bus but buzz bug bun bud; leaf leap leave lease leak league; sing sin sick sit sip sill;
seal seen seat seed seek see; rod rock rot rob
"""

SETS = {words[0]: words for words in (tuple(line.split()) for line in _SETS.split(";"))}
