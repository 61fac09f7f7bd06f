"""How a large archipelago is divided into regions, and when these exchange migrants."""

import itertools

MOST_ISLANDS = 32  # in a region
EXCHANGE_INTERVAL = 8  # epochs


def regions_of(islands: int) -> list[range]:
    """As few as can be, and as even. If there are several, each has at least half of MOST_ISLANDS."""
    count = -(-islands // MOST_ISLANDS)
    return list(itertools.starmap(range, itertools.pairwise(islands * border // count for border in range(count + 1))))


def sending_region(region: int, regions: int, exchange: int) -> int:
    """The one that `region` hears from in the exchange with this number. There must be at least two.

    Its distance doubles from one exchange to the next, so a find can reach all in log2(regions) exchanges.
    """
    return (region - (1 << exchange % (regions - 1).bit_length())) % regions
