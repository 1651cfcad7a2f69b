"""Every fitted constant of the planner.

They were fitted to times on one thread of the machine in docs/performance.md, over the designs in
bench/planner_check.py. `python bench/refit.py` measures those again and prints new values. They
only choose among engines and set how many draws are made: no error range depends on them.
"""

from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    memory: float  # peak bytes


# Seconds for one...
CALL = 2e-4  # small count, for the Python around it
VECTOR_ADD = 0.6e-9  # cell of target += factor * source
OUTCOME = 120e-9  # outcome whose statistic is computed and compared
SORTED = 100e-9  # outcome that is sorted, with the sums of its tails
SUBSET_ROW = 15e-9  # update of a row of subset sums, apart from its cells
SUBSET_CELL = 2e-9  # cell of such a row, to clear it and to read two tails
SUBSET_SIZE = 6e-6  # size of subset, for the Python around its row
ONEWAY_READ = 1.5e-9  # cell of a dense one-way box, for each group
ONEWAY_ROW = 45e-9  # row of such a box, for each group
BLOCKS_MOVE = 2.2e-9  # way to deal a block that a dense cell gathers, for each treatment
BLOCKS_CELL = 130e-9  # such cell
BLOCKS_LAYER = 1e-4  # block
BLOCKS_KIND = 3e-4  # kind of block, to list its moves
WALK_EDGE = 35e-9  # allocation of a run, from one vector of counts
WALK_PAIR = 1e-8  # pair's tally on such an edge
WALK_STEP = 6e-6  # run of ties
HALF_ADD = 0.7e-9  # 32-bit count that a half walk gathers
HALF_EDGE = 4e-8  # group of a vector in such a walk
HALF_CELL = 4e-9  # cell of its last layer, to allocate it and to read two tails
TABLE_MOVE = 45e-9  # insertion in a hash table of states
TABLE_COLUMN = 4e-9  # column of the state inserted
TABLE_STEP = 6e-5  # run of ties
TABLE_ALLOCATION = 5.0  # allocation listed and weighed, in moves
PATH_MOVE = 3e-8  # estimated insertion for a path statistic, whose estimates run high
SPLIT_POINT = 3e-7  # point placed in a k-d tree
SPLIT_PRODUCT = 4e-11  # coordinate of a pair of points that is compared
SETTLED_PAIR = 4e-7  # pair of points near the threshold, to list it and to find its exact key
GRID_CELL = 1e-8  # cell of a convolution, to allocate and trim it
GRID_BYTE = 8e-9  # byte of a bounded law, to fill it and to read it for each question
DRAW_OPERATION = 3e-11  # lane of a vector operation that deals a score
DRAW_SUM = 1e-10  # sum that goes into a draw's form
DRAW_PATH = 9e-11  # lane of a vector operation that deals a path
LABEL_OPERATION = 4e-12  # byte of a vector operation on labels
LABEL_PICK = 8e-9  # label picked at random, to mend the groups' sizes
LABEL_SCAN = 1e-9  # label that is searched for a median, or count that a mended label changes
BINOMIAL = 1.2e-7  # count of the blocks that choose a group
STREAM_CALL = 3e-5  # fork or pattern of blocks, for the Python around a stream of its draws
SHUFFLED = 3e-9  # observation of a shuffle
TREE_LEVEL = 3e-9  # level of the tree in which Kendall's pairs are counted, for each observation
ARRANGED = 4e-9  # observation of an arrangement that is listed or drawn whole
SIGNED_DIFFERENCE = 8e-9  # difference in a block, to rank it for its pair of treatments
LONG_RUN_CELL = 0.4e-9  # cell of the table of short runs, for each observation that is added
LONG_RUN_LIMB = 0.8e-9  # the same cell where the scores are evenly spaced, for each of its limbs
LONG_RUN_TAIL = 2e-9  # the same cell, for each tail that is read
LONG_RUN_LOOKUP = 3e-9  # set of counts of the long runs that is looked up in that table
SUBSET_FACTOR = 1.2e-8  # complex product of a run at one frequency, at all its angles
TABLE_DEALT = 1.5e-11  # lane of a vector operation that deals an observation of a table
TABLE_DRAW, TABLE_DRAW_STEP = 1.5e-8, 4e-9  # cell of a random table; step outwards from its mode
BOX_CELL = 1e-8  # cell of a convolution with a uniform law
SPECTRAL_CELL = 0.16e-9  # cell of the recursion for one frequency, for each group
SPECTRAL_PHASE = 40e-9  # sine and cosine
SPECTRAL_SCORE = 3e-9  # observation, for each frequency
SPECTRAL_BLOCK = 5e-8  # kind of block, for each frequency
SPECTRAL_BOUND = 1e-7  # point of the period at which a block is bounded
SPECTRAL_ENTRY = 4e-7  # entry of the window
SPECTRAL_ROW = 8e-9  # frequency of a row of the region
SPECTRAL_PRODUCT = 1.5e-10  # complex product in the inversion
SWAP = 16e-9  # swap tried in a multilevel population
SWAP_TERM = 2.5e-9  # coordinate or tally that it looks at
TEMPERED_ROOT = 5e-9  # swap in annealing, for the root of a sum of squares
SCANNED = 2e-11  # observation, for a swap in a Kendall correlation
MEMBER_BYTE = 6e-11  # byte of a member, to copy and load it at each level
LISTED_SUBSET = 2e-8  # subset of a tiny group, for each column of scores
TILTED_RUN = 1.5e-8  # run at one frequency, for each axis
TILTED_NODE = 0.5e-9  # run at one node of the counts
TILTED_FLIP = 8e-8  # step of a pair at one frequency
TILTED_POINT = 6e-8  # point of the period, for each factor's bound
TILTED_ROW = 2e-8  # frequency of a row of a sector

# Factors and exponents.
OUT_OF_CACHE = 2.5  # the slowing of vector adds on tables larger than CACHE_BYTES
SPECTRAL_OUT_OF_CACHE = 3.0  # the same for the recursion, on tables larger than INNER_CACHE_BYTES
SUBSET_TIED = 0.12  # the cost of a score that repeats the one before, whose rows are in the cache
WIDTH_GROWTH = 1.5  # a linear total's range grows as this power of the share dealt
MEDIAN_WIDTH = 1.5  # a median contrast's range, over the sum of its tallies' typical ranges
SMALL_ORBITS = 0.75  # orbits with a symmetry of their own number this power of the rest
LEFT_SYMMETRY = 0.4  # equal counts leave this power of a design's symmetry...
LEFT_SYMMETRY_FACTOR = 1.2  # ...times this
BUSY_CLASSES = 3.0  # along each of two axes, one vector of counts in this many holds the pairs
OPENED_SHARE = 1 / 16  # of the leaves that a threshold could cut, those that it does...
OPENED_GROWTH = 1.5  # ...times this power of the dimension
GOOD_EXCESS = 0.7  # the logarithm by which Good's formula falls short on small tables
STATES_MARGIN = 1.4  # on memory, for the error in an estimate of states

CACHE_BYTES, INNER_CACHE_BYTES = 30e6, 1e6  # that machine's last-level and second-level caches


def vector_adds(n_cells: float, memory: float) -> float:
    return n_cells * VECTOR_ADD * (OUT_OF_CACHE if memory > CACHE_BYTES else 1)


# Sums over the cells of a table.
CELL_WORK = 1e-9  # unit of the kernel's own count of its work
CELL_TERM = 1.5e-6  # term in fixed point
CELL_BYTES_PER_SECOND = 1e8  # of making those terms
CELL_LISTING_SECONDS = 20.0  # The whole support may take this long.
CELL_MOVE = 6e-8  # try of a move among the tables

# Statistics of the whole path of counts.
CROSSING_STATE = 8e-10  # state of a walk that may leave a band
PATH_ENTRY, PATH_JOIN, PATH_EDGE = 8e-9, 4e-9, 4e-8  # entry merged; entry joined; edge and group
PATH_SWAP = 9e-8  # try of a swap
