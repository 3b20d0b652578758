"""Takes over what earlier runs bought, whatever strategy, seed or release they had. It costs no request."""

import numpy as np

from crawler.oracle import PageKey
from crawler.strategies.auto.survey import FOUND_AGAIN_AFTER, Survey
from crawler.strategies.auto.witnesses import Witnesses

_AT_ONCE = 200


async def inherit(survey: Survey, witnesses: Witnesses) -> None:
    inheritance = await survey.session.inherit()
    witnesses.requests += len(inheritance.draws)
    witnesses.add(inheritance.draws)
    for news in inheritance.nodes:
        survey.learn(news)
        survey.trim()
    unread = dict.fromkeys(inheritance.pages)
    # The witnesses come first and in order, so that each list can be counted and dropped.
    owners = list(dict.fromkeys([*survey.waiting, *(name for name, *_ in inheritance.pages)]))
    for at in range(0, len(owners), _AT_ONCE):
        keys: list[PageKey] = [(name, "out", None) for name in owners[at : at + _AT_ONCE]]
        while keys := [key for key in keys if key in unread]:
            for key in keys:
                del unread[key]
            await survey.read_pages(keys, pay=False)
            keys = [survey.next_page(name) for name, *_ in keys if survey.has_more(name)]
        witnesses.admit()
        survey.trim()
    witnesses.admit()
    # What is left are lists of followers, and pages that a walk jumped to.
    for key in unread:
        for page in await survey.session.skim([key], pay=False):
            survey.note(page.neighbors if page else (), as_mentions=key[1] == "out")
        survey.trim()
    _guess_how_hubs_were_found(survey)


def _guess_how_hubs_were_found(survey: Survey) -> None:
    """All replies were handed over at one moment, so the estimate cannot see which hubs were found again.

    A hub is taken to have needed two mentions to be picked, and to have had the rest at an even pace since. It passes
    as the hunt's find unless witnesses gave it most of them.
    """
    table, top, asked = survey.table, survey.session.top, max(1, survey.session.asked)
    hubs = survey.hubs()
    latest = max(top.entered.values(), default=asked)
    age = asked / np.array([max(1, top.entered.get(name, latest)) for name in table.named(hubs)], dtype=float)
    mentions = table.mentions[hubs]
    spare = mentions - (1 if survey.session.traits.entries_tell_degree else 2)
    table.found_again[hubs] = np.minimum(spare, np.log(age) / np.log(FOUND_AGAIN_AFTER) / 2).clip(0)
    table.hunted[hubs] = mentions > 2 * table.votes[hubs]
