"""The numbers that steer the default search. The proof holds for any values of them."""

DEFAULT_RECALL = 0.9


def kappa(batch_size: int) -> float:
    """What a vote sets a node back. Where verifying is dear, many votes go unverified, so each must cost little."""
    return 1.5 if batch_size >= 8 else 0.5


def least_to_settle(k: int) -> int:
    """With no random IDs, so many requests must pass before an unchanged list means anything."""
    return 100 + 10 * k


# Sharing requests between the hunt and the proof

HUNT_SHARE = 0.15
"""While a proof is under way. A better list makes the proof cheaper."""
EARLY_HUNT_SHARE = 0.4
"""Until a tenth of the forecast cost is spent."""
PROBE_SHARE = 0.46
"""Where the random IDs may be biased, this share looks for hubs that they do not lead to, in the hunt's place."""
UNEVEN_PROBE_SHARE = 0.6
"""The same, once such hubs have turned up."""
SAFETY = 1.5
"""Under a budget, a proof begins once the requests left are below this multiple of its forecast cost,
unless they are short of it by more than its square."""
PATIENCE = 3
"""A member of the list is old once the search is this many times as old as it."""
TRIFLE = 25
"""So few requests are not worth saving."""

# Rounds, as shares of all that was asked before. The hunt learns from each reply, and the proof hardly does.

HUNT_ROUND = 1 / 24
PROOF_ROUND = 1 / 6
MOST_DRAWS_A_ROUND = 8192
"""Their lists are all in memory at once."""

# The hunt. Chosen on the tuning graphs, at k = 10 and 100, and on the real-size network.

VERIFYING_SHARE = 0.3
"""The rest reads lists."""
VERIFYING_WITNESSES_SHARE = 0.15
"""The same while witnesses pay best: their lists are short, and a vote of theirs says more."""
VERIFYING_BY_READING_SHARE = 0.6
"""The same where reading a list is how a node is verified. The rest hears witnesses."""
FIRST_READS = 1.5
"""The head start of reading, in requests."""
PLAIN_VOTES_EVERY = 3
"""Every so many rounds of verifying go by the witnesses' votes alone, as the two-stage method does."""
LEAST_SHARE = 0.04
"""No kind of list gets less, so that one that begins badly can still show its worth."""
RUNNERS_UP = 8
"""A kind of list is judged on the list and so many more hubs, and is taken to have missed so many unknown ones."""
PRIOR_ONCE = 0.25
"""What a kind of list is credited with before it has named any."""
WITNESS_WORTH = 0.7
"""Witnesses often name a hub that is known already, which their rate leaves out."""
LARGEST_POWER, SMALLEST_POWER = 4 / 3, 1 / 3
"""How much the owner's largeness, or its smallness and newness, counts beside the entries of its next page."""
POOREST_PAGE = 0.2
"""A random node's page is worth reading down to this share of the entries that a request has brought so far."""
NEARNESS_POWER, MEMORY, FAR_MORE = 5, 0.9, 1.5
"""A verified node's gain, how much of the past a round remembers, and the gain at which verifying goes on."""
RECENCY_POWER = 0.75
"""A vote weighs the search's age to this power."""
UNCOUNTED_PAGES = 10
"""The most pages read of a list of unknown length."""
DIMNESS_POWER = 1.5
"""A probe reads the node with the most degree for its votes, taken to this power."""

# Witnesses

PAGES_FOR_A_BOUND = 100
PAGES_FOR_AN_ESTIMATE = 25
LARGEST_GROUP = 10
"""The most IDs used of a reply whose IDs may be alike. More would add little, and save under a tenth of a request."""
FEWEST_REPLIES = 20
"""It takes so many such replies to see how alike they are."""
DELETED_SHARE = 0.05
"""Up to this share of all entries may be missing from lists that ended, and be taken for deleted accounts."""
BLANK_LOOK_UPS = 10
"""If the first so many look-ups tell no degree, none will."""
MOST_SILENT = 3000
"""After so many witnesses that name nobody, and whose silence proves nothing, the search gives up."""
OVERDUE_VOTES = 10
"""Silence proves nothing once the leader should have had so many votes."""
MOST_DRAG = 0.6
"""Hidden lists end a bound once they would undo this share of each draw, and so cost 2.5 times the requests."""

# Checking the votes against the degrees

FEWEST_HUBS = 20
FEWEST_WITNESSES = 20
FEWEST_SPARE_VOTES = 6
"""Votes beyond each hub's first, before they give a rate."""
REMEASURE = 1.05
SUSPECT_SHORTFALL = 2.0
"""In standard errors. From here on the measured rate is used, so the search goes on and learns more."""
SURE_SHORTFALL = 3.5
"""From here on it is no bound. An honest source gets here about once in 4,000 looks."""
DIM = 0.1
DIM_SHARES = (0.03, 0.1, 0.3)
"""One alternative to even coverage: such a share of the hubs gets DIM times the votes that its degree implies."""
SPREAD = 3.0
"""The other: the hubs' rates follow a gamma law of this shape."""
FEWEST_EXPECTED = 2.0
"""A node that should have fewer votes than this says nothing about coverage."""
UNEVEN = 1.5
SURELY_UNEVEN = 7.0
"""The log odds at which coverage counts as uneven: for an estimate, and where it ends a bound."""
DIMMER_STILL = 0.25
"""For each dim hub that was found, an estimate allows for so many that were not."""
LONGEST_OVERTIME = 10
"""A search that goes on for uneven coverage ends at this multiple of the exposure that its goal needs."""
LEAST_RECALL = 0.01
"""Below this, the result says that nothing can be promised."""
