/* Fills in the blocks that lie wholly inside one frame, or in some other stretch with nothing to test. */
#include "carve/assemble/film_choices.h"
#include "carve/assemble/film_trials.h"

enum {
    /* How many more blocks than a gap needs are looked at, on each of its sides. */
    MOST_SURPLUS = 24,
};

/* What may be done to fill a gap, cheapest and surest first. */
enum means {
    BY_ELIMINATION,
    BY_DECODING,
    BY_ORDER,
};

struct filling {
    struct pool pool;
    struct ranges claimed; /* by any film */
    VEC(struct gap) gaps;
    struct decoder decoder;
    struct ranges guessed; /* what is left beside these proves nothing */
};

static void filling_close(struct filling *filling)
{
    decoder_close(&filling->decoder);
    pool_clear(&filling->pool);
}

static bool is_candidate(const struct filling *filling, const struct film *film, uint64_t offset)
{
    return board_room(film->board, &film->subject->grid, offset) &&
           !ranges_contain(&filling->claimed, offset) && !offsets_contain(&film->board->heads, offset);
}

static void fill(struct filling *filling, struct gap *gap, const uint64_t *blocks, enum warrant warrant)
{
    struct film *film = gap->film;
    for (size_t i = 0; i < gap->count; i++) {
        film->blocks.at[gap->first + i] = blocks[i];
        ranges_add(&filling->pool, &filling->claimed, blocks[i], blocks[i] + film->block_size);
    }
    if (ranges_overlap(&filling->guessed, MIN(gap->after, gap->before), MAX(gap->after, gap->before)))
        warrant = WARRANT_ORDER;
    for (size_t i = 0; warrant == WARRANT_ORDER && i < gap->count; i++)
        ranges_add(&filling->pool, &filling->guessed, blocks[i], blocks[i] + film->block_size);
    if (film->warrant != WARRANT_ORDER && warrant != WARRANT_STRUCTURE)
        film->warrant = warrant;
    gap->filled = true;
}

static bool is_straight(const struct gap *gap)
{
    uint64_t end = gap->after + (gap->count + 1) * gap->film->block_size;
    struct runs runs = {&(struct run){0, gap->after, end - gap->after}, 1};
    bool is_open = gap->before == end && board_is_open(gap->film->board, &runs);
    /* Where a file starts inside a frame, it has overwritten that. */
    for (uint64_t offset = gap->after; is_open && (offset += gap->film->block_size) < end;)
        is_open = !offsets_contain(&gap->film->board->heads, offset);
    return is_open;
}

static void list_gaps(struct filling *filling, struct film *film)
{
    uint64_t *blocks = film->blocks.at;
    for (size_t first = 0, end; first < film->blocks.count; first = end) {
        for (end = first; end < film->blocks.count && blocks[end] == NOWHERE;)
            end++;
        if (end == first) {
            end++;
            continue;
        }
        struct gap gap = {film, first, end - first, blocks[first - 1],
                          end < film->blocks.count ? blocks[end] : NOWHERE};
        if (ranges_overlap(&film->lost, first, end))
            continue;
        if (!is_straight(&gap))
            PUSH(&filling->pool, &filling->gaps, gap);
        else
            for (size_t i = first; i < end; i++)
                blocks[i] = blocks[i - 1] + film->block_size;
    }
    EACH_OF (offset, &film->blocks)
        if (offset != NOWHERE)
            ranges_push(&filling->pool, &filling->claimed, offset, offset + film->block_size);
}

/* The open blocks between the two ends of a gap. Returns whether those are all. */
static bool gather(struct pool *pool, const struct filling *filling, const struct gap *gap,
                   struct offsets *candidates)
{
    const struct film *film = gap->film;
    const struct grid *grid = &film->subject->grid;
    size_t most = gap->count + MOST_SURPLUS;
    bool may_wrap = gap->before < gap->after || gap->before == NOWHERE;
    uint64_t offset = gap->after;
    while (candidates->count < most) {
        offset = board_next_block(film->board, grid, offset + 1);
        if (offset == NOWHERE && may_wrap)
            offset = board_next_block(film->board, grid, 0);
        if (offset == gap->before || offset == NOWHERE || offset == gap->after)
            return gap->before != NOWHERE;
        may_wrap &= offset > gap->after;
        struct range claimed;
        if (ranges_next(&filling->claimed, offset, gap->before > offset ? gap->before : NOWHERE, &claimed) &&
            claimed.start == offset)
            offset = claimed.end - 1;
        else if (is_candidate(filling, film, offset))
            PUSH(pool, candidates, offset);
    }
    for (size_t back =
             gap->before == NOWHERE ? 0 : MIN(most, (gap->before - grid->space.start) / film->block_size);
         back; back--) {
        uint64_t late = gap->before - back * film->block_size;
        if ((late > offset || gap->before < offset) && late != gap->after &&
            is_candidate(filling, film, late))
            PUSH(pool, candidates, late);
    }
    return false;
}

static bool is_padding(const struct gap *gap)
{
    struct range place = gap_place(gap);
    struct range padding;
    return ranges_next(&gap->film->padding, place.start, place.end, &padding) &&
           padding.start == place.start && padding.end == place.end;
}

static bool has_frames(const struct gap *gap)
{
    const struct video *video = &gap->film->video;
    size_t index = video_find(video, gap_place(gap).start);
    return index < video->frames.count && video->frames.at[index].position < gap_place(gap).end;
}

/* Keeps only the blank candidates or only the others, if enough are left. */
static bool keep_by_blankness(const struct gap *gap, struct offsets *candidates, bool blank)
{
    SCRATCH(scratch);
    struct offsets kept = {0};
    EACH_OF (offset, candidates) {
        uint64_t end = offset + gap->film->block_size;
        if ((source_trim_blank(gap->film->board->source, offset, end) == offset) == blank)
            PUSH(&scratch, &kept, offset);
    }
    if (!kept.count || kept.count < gap->count)
        return false;
    memcpy(candidates->at, kept.at, kept.count * sizeof *kept.at);
    candidates->count = kept.count;
    return true;
}

static bool try_gap(struct filling *filling, struct gap *gap, enum means means)
{
    SCRATCH(scratch);
    struct offsets candidates = {0};
    bool are_all = gather(&scratch, filling, gap, &candidates);
    if (candidates.count < gap->count)
        return false;
    if (are_all && candidates.count == gap->count) {
        fill(filling, gap, candidates.at, WARRANT_STRUCTURE);
        return true;
    }
    if (means == BY_ELIMINATION)
        return false;
    /* One blank block is as good as another. */
    bool all_alike = is_padding(gap) && keep_by_blankness(gap, &candidates, true);
    if (has_frames(gap))
        keep_by_blankness(gap, &candidates, false);
    struct choices choices = choices_list(&scratch, gap, &candidates);
    bool is_sure = all_alike || (are_all && choices.count == 1);
    bool decodes = !is_sure && has_frames(gap);
    const struct choice *chosen =
        decodes ? choose_by_decoding(&filling->decoder, gap, &choices, &is_sure) : NULL;
    if (is_sure || means == BY_ORDER)
        fill(filling, gap, (chosen ? chosen : choices.at)->blocks,
             !is_sure  ? WARRANT_ORDER
             : decodes ? WARRANT_DECODER
                       : WARRANT_STRUCTURE);
    return gap->filled;
}

static void eliminate(struct filling *filling)
{
    for (bool changed = true; changed;) {
        changed = false;
        EACH (gap, &filling->gaps)
            changed |= !gap->filled && try_gap(filling, gap, BY_ELIMINATION);
        for (size_t i = filling->gaps.count; i--;)
            changed |= !filling->gaps.at[i].filled && try_gap(filling, &filling->gaps.at[i], BY_ELIMINATION);
    }
}

/* In the order of the source, each gap that is filled tends to leave no choice for the next. */
static int by_offset(const void *left, const void *right)
{
    const struct gap *a = left;
    const struct gap *b = right;
    return a->after != b->after ? ORDER(a->after, b->after)
                                : ORDER(a->film->subject->head, b->film->subject->head);
}

void films_fill_gaps(const struct films *films)
{
    CLOSED_BY(filling_close) struct filling filling = {0};
    EACH_OF (film, films)
        list_gaps(&filling, film);
    ranges_normalise(&filling.claimed);
    SORT(&filling.gaps, by_offset);
    for (enum means means = BY_DECODING; means <= BY_ORDER; means++) {
        eliminate(&filling);
        EACH (gap, &filling.gaps)
            if (!gap->filled && !is_interrupted(gap->film->board->source->options))
                try_gap(&filling, gap, means);
    }
}
