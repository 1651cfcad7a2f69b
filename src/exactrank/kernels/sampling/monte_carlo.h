/* Random arrangements, one to each vector lane. See monte_carlo.pyx for the method. */
#include "generators.h"

/* A stretch of one block whose score limbs cannot overflow a lane. */
typedef struct {
    int64_t first, stop; /* observations */
    int64_t cell, n_cells; /* the block's non-empty cells */
    int64_t places;      /* places left in the block at `first` */
} er_segment;

/* In these two and in `limbs`, a 16-bit number stands in both halves, so that loads spread it. */
typedef struct {
    uint32_t span, reject;
} er_word;

/* A uniform number below `radix`: the digit of a random word after those of product `before`. */
typedef struct {
    uint32_t word, before, radix;
} er_digit;

#define ER_AHEAD 128 /* words made at once, and the most observations in a segment */
#define ER_RING (2 * ER_AHEAD)

#define ER_LOOKUPS 64

typedef struct {
    int wide, rule, shape;
    int64_t n_observations, n_groups;
    const uint32_t *cell_end; /* cumulative counts within each block */
    int64_t n_words;
    const er_word *words;
    const er_digit *digits; /* for each observation, or else for each piece of each block */
    /* Score sums: the tallies are groups x limbs. */
    int64_t n_segments, n_limbs, flush_every;
    const er_segment *segments;
    const int64_t *cell_group;
    const uint32_t *limbs, *segment_totals;
    /* Small blocks, if there are pieces: the fields of BlockTables. A segment is then a block. */
    int64_t n_pieces, field_bits, at_once, n_chunks;
    const int32_t *starts, *kinds;
    const uint64_t *entries;
    const uint8_t *nibbles; /* or NULL */
    /* Path statistics: one tally for Jonckheere's, or one for each pair. */
    const uint8_t *ends_run;
    const int64_t *pairs;
    /* sums[target] += scale * (tally - mean), then the form's sparse matrix. */
    int64_t n_tallies, n_sums, n_rows;
    const int64_t *target, *row_start, *column;
    const double *scale, *mean, *entry;
    double offset;
} er_layout;

enum { ER_SCORE_SUMS, ER_ALL_PAIRS, ER_MEDIAN, ER_EACH_PAIR, ER_TIED_PAIRS };

#define ER_LANES "monte_carlo_lanes.h"
#include "each_isa.h"

/* Fills `values` with n_batches * (16 if wide, else 32) draws of the stream. Unless it is
 * NULL, `coordinates` gets as many for each row of the form. */
static inline void er_draw_stream(int isa, const er_layout *layout, const uint64_t *key,
                                  uint64_t stream, int64_t n_batches, void *scratch,
                                  double *values, double *coordinates) {
    er_generators seeds;
    er_seed(&seeds, key, stream);
    if (layout->wide)
        ER_DISPATCH(isa, draw32)(layout, &seeds, n_batches, er_align(scratch), values, coordinates);
    else
        ER_DISPATCH(isa, draw16)(layout, &seeds, n_batches, er_align(scratch), values, coordinates);
}

/* Adds to hits[0] the values that are >= low, and to hits[1] those > high. */
static inline void er_count_hits(int isa, const double *values, int64_t n, double low, double high,
                                 int64_t *hits) {
    ER_DISPATCH(isa, count_hits)(values, n, low, high, hits);
}
