"""The score of a result, of which a higher is better. Its unit is that of an entry's prominence,
which is 2 for a shop, about 2.5 for a street, 6 for a village and 8 for a city."""

from typing import Any

import numpy as np

FOR_COVERAGE = 6.0  # if the query has every word of the name
WHOLE_NAME = 0.7  # the coverage from which a name counts as typed in full
FOR_TOWN, TOWN_FROM = 4.0, 3.5  # for a place of some prominence, if its name is typed in full
FOR_HOUSE, FOR_UNKNOWN_HOUSE, FOR_SIMILAR_HOUSE = 3.0, -1.0, -1.2
FOR_WORD_ORDER, FOR_UNUSED_WORD = 0.4, -1.0
FOR_NAME_LATER = -1.0  # if the query begins with where the thing is, which few people do
FOR_OTHER_NAME, FOR_BEGUN_OTHER_NAME = -0.2, -2.5
# If the query says where the thing is, and that is not its locality but only near. It outweighs a
# house: the right street without the number comes before its namesake in the next town.
FOR_OTHER_LOCALITY = -5.5
FOR_QUALITY, FOR_DISTANCE = 3.0, -1.2


def for_quality(quality: float) -> float:
    """Return what a word takes off the score if it fits less than exactly."""
    return FOR_QUALITY * (quality - 1)


def for_distance(metres: Any) -> Any:
    return FOR_DISTANCE * np.log1p(metres / 1000)


def score(prominence: Any, coverage: Any, metres: Any) -> Any:
    """Return the main part of a score, for numbers or for arrays. Distance counts less for a town,
    which people seek from afar."""
    is_town = prominence > TOWN_FROM
    for_name = FOR_COVERAGE * np.minimum(coverage, 1) + FOR_TOWN * (
        is_town & (coverage > WHOLE_NAME)
    )
    return prominence + for_name + for_distance(metres) / (1 + (prominence > 5))
