/* Finds a film's index: each box at the top says where the next begins, and so in which place of a block. */
#include "carve/assemble/film.h"

#define LARGEST_INDEX (256 * MIB)
#define LARGEST_SAMPLE (256 * MIB)
#define REACH_FOR_BOX (UINT64_C(1) << 18)
#define REACH_FOR_PIECE UINT64_C(2048)

enum {
    HEADER_SIZE = 8,
    MOST_BOXES = 64,
    DEEPEST = 8,
    FRAGMENT_NUMBER = 12,
};

static bool has_box_header(struct film *film, void *context, uint64_t offset, uint64_t tried)
{
    uint8_t header[HEADER_SIZE];
    source_read(film->board->source, offset + *(const uint64_t *)context % film->block_size, header,
                sizeof header);
    (void)tried;
    return iso_is_top_level(header + 4);
}

/* Where a header is split between two blocks, the first box inside an index stands in for it. */
static bool has_movie_header(struct film *film, void *context, uint64_t offset, uint64_t tried)
{
    uint8_t type[4];
    source_read(film->board->source, offset + (*(const uint64_t *)context + 12) % film->block_size, type,
                sizeof type);
    (void)tried;
    return OPENS(type, "mvhd") || OPENS(type, "mfhd");
}

static bool find_box(struct film *film, uint64_t position, struct box *box)
{
    SCRATCH(scratch);
    size_t index = position / film->block_size;
    bool is_split = position % film->block_size + HEADER_SIZE > film->block_size;
    if (!film_grow(film, position + HEADER_SIZE))
        return false;
    uint64_t *blocks = film->blocks.at;
    if (is_split && film_find_block(film, index + 1, REACH_FOR_BOX, has_movie_header, &position) &&
        blocks[index] == NOWHERE)
        blocks[index] = blocks[index + 1] - MIN(blocks[index + 1], film->block_size);
    if (blocks[index] == NOWHERE &&
        (is_split || !film_find_block(film, index, REACH_FOR_BOX, has_box_header, &position)))
        return false;
    uint64_t end = film->blocks.count * film->block_size;
    struct runs runs = film_runs(&scratch, film, position, end);
    struct view view = view_of_runs(&scratch, film->board->source, &runs, end);
    return box_read(&view, position, box) && is_printable(box->type, 4) && box->end != NOWHERE;
}

/* A walk through an index, which stops where that makes no sense. */
struct proofreading {
    struct view *view;
    uint64_t checked; /* the last place where something was as it should be */
    uint64_t fault;
    /* If there is a pool: the headers, and the tables that the frames will bear out. */
    struct pool *pool;
    struct ranges firm;
    bool in_video;
};

static bool note(struct proofreading *reading, uint64_t position, bool sound)
{
    *(sound ? &reading->checked : &reading->fault) = position;
    return sound;
}

/* The first column of each table ascends, or is small; nothing else that lies on a card is like that. */
static bool proofread_table(struct proofreading *reading, const struct box *box)
{
    static const struct {
        const char *type;
        uint8_t count_at;
        uint8_t row_size;
        uint8_t width;
        bool ascends;
    } kinds[] = {{"stco", 4, 4, 4, true},  {"co64", 4, 8, 8, true},  {"stss", 4, 4, 4, true},
                 {"stsc", 4, 12, 4, true}, {"stsz", 8, 4, 4, false}, {"stts", 4, 8, 4, false},
                 {"ctts", 4, 8, 4, false}};
    struct view *view = reading->view;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        if (memcmp(box->type, kinds[i].type, sizeof box->type) != 0)
            continue;
        uint64_t last = 0;
        for (uint64_t at = box->body + kinds[i].count_at + 4; at + kinds[i].row_size <= box->end;
             at += kinds[i].row_size) {
            uint64_t value = view_be(view, at, kinds[i].width);
            bool sound = kinds[i].ascends ? value > last && (!last || value - last < LARGEST_SAMPLE)
                                          : value < LARGEST_SAMPLE / 4;
            if (!note(reading, at + kinds[i].width - 1, sound))
                return false;
            last = value;
        }
    }
    return true;
}

static void note_firm(struct proofreading *reading, const struct box *box)
{
    reading->in_video = OPENS(box->type, "vmhd") || (reading->in_video && !OPENS(box->type, "trak"));
    bool places_frames = reading->in_video && is_listed("stsz stco co64 ", box->type, 4);
    if (reading->pool)
        ranges_add(reading->pool, &reading->firm, box->start + HEADER_SIZE / 2,
                   places_frames ? box->end : box->start + HEADER_SIZE);
}

static struct proofreading proofread(struct pool *pool, struct view *view, const struct box *moov)
{
    struct proofreading reading = {view, moov->start, NOWHERE, pool};
    uint64_t ends[DEEPEST] = {moov->end};
    size_t depth = 0;
    for (uint64_t at = moov->body; at < moov->end;) {
        struct box box;
        if (at + HEADER_SIZE > ends[depth]) {
            at = ends[depth];
            depth -= depth > 0;
            continue;
        }
        bool sound = box_read(view, at, &box) && is_printable(box.type + 1, 3) && box.end <= ends[depth];
        if (!note(&reading, at + HEADER_SIZE - 1, sound) || !proofread_table(&reading, &box))
            break;
        note_firm(&reading, &box);
        bool is_container = depth + 1 < DEEPEST && is_listed("trak mdia minf stbl ", box.type, 4);
        at = is_container ? box.body : box.end;
        if (is_container)
            ends[++depth] = box.end;
    }
    return reading;
}

/* The index as it reads if its blocks follow on from that at `from`. */
struct index_trial {
    const struct box *moov;
    size_t from;
    struct proofreading result;
};

static bool lay_straight(struct film *film, void *context, uint64_t offset, uint64_t tried)
{
    SCRATCH(scratch);
    struct index_trial *trial = context;
    for (size_t i = trial->from; i * film->block_size < trial->moov->end; i++)
        film->blocks.at[i] = offset + (i - trial->from) * film->block_size;
    struct runs runs = film_runs(&scratch, film, trial->moov->start, trial->moov->end);
    struct view view = view_of_runs(&scratch, film->board->source, &runs, trial->moov->end);
    trial->result = proofread(NULL, &view, trial->moov);
    film->probes += tried ? view.fetched / film->block_size : 0;
    return trial->result.fault / film->block_size > trial->from;
}

/* Blocks in which nothing could be checked, just before one that is wrong, are left to be filled in later. */
static bool find_pieces(struct film *film, const struct box *moov)
{
    struct index_trial trial = {moov, moov->start / film->block_size};
    if (!lay_straight(film, &trial, film->blocks.at[trial.from], 0))
        return false;
    while (trial.result.fault != NOWHERE) {
        trial.from = trial.result.fault / film->block_size;
        for (size_t i = trial.result.checked / film->block_size + 1; i < trial.from; i++)
            film->blocks.at[i] = NOWHERE;
        if (!film_find_block(film, trial.from, REACH_FOR_PIECE, lay_straight, &trial))
            return false;
    }
    for (size_t i = trial.result.checked / film->block_size + 1; i * film->block_size < moov->end; i++)
        film->blocks.at[i] = NOWHERE;
    return true;
}

/* The other tables read just as well with a block of a twin's index, so their blocks are left as gaps. */
static void keep_firm_blocks(struct film *film, struct view *view, const struct box *moov)
{
    SCRATCH(scratch);
    struct ranges firm = proofread(&scratch, view, moov).firm;
    for (size_t i = (moov->start + HEADER_SIZE - 1) / film->block_size + 1; i * film->block_size < moov->end;
         i++)
        if (!ranges_overlap(&firm, i * film->block_size, (i + 1) * film->block_size))
            film->blocks.at[i] = NOWHERE;
}

static enum index_search read_index(struct film *film, const struct box *moov)
{
    SCRATCH(scratch);
    struct box box;
    if (moov->end - moov->start > LARGEST_INDEX || !film_grow(film, moov->end) || !find_pieces(film, moov))
        return INDEX_LOST;
    struct runs runs = film_runs(&scratch, film, moov->start, moov->end);
    struct view view = view_of_runs(&scratch, film->board->source, &runs, moov->end);
    film->video = video_read(&film->pool, &view, moov, film->board->source->size);
    keep_firm_blocks(film, &view, moov);
    film->has_fragments = box_find(&view, moov, "mvex", &box);
    return film_grow(film, film->video.end) ? INDEX_FOUND : INDEX_LOST;
}

/* The box of media that follows a fragment's tables shows where their last block lies. */
static bool read_fragment(struct film *film, const struct box *moof, struct box *mdat)
{
    SCRATCH(scratch);
    if (!find_box(film, moof->end, mdat) || !OPENS(mdat->type, "mdat") || !film_grow(film, mdat->end))
        return false;
    struct runs runs = film_runs(&scratch, film, moof->start, moof->end);
    struct runs guessed = {0};
    /* Tables of more than two blocks are read as they lie. Those between remain a gap. */
    EACH (run, &runs)
        runs_add(&scratch, &guessed, run->position, run->offset,
                 run == LAST(&runs) ? run->length : run[1].position - run->position);
    struct view view = view_of_runs(&scratch, film->board->source, &guessed, moof->end);
    video_add_fragment(&film->pool, &film->video, &view, moof, mdat->end);
    return true;
}

/* Fragments are numbered, which tells them from those of other films that start in the same place of a block.
 */
static bool is_next_fragment(const struct film *film, const struct box *moof, uint64_t *number)
{
    SCRATCH(scratch);
    struct runs runs = film_runs(&scratch, film, moof->start, moof->end);
    struct view view = view_of_runs(&scratch, film->board->source, &runs, moof->end);
    uint64_t own = HAS(&view, moof->body + 4, "mfhd") ? view_be(&view, moof->body + FRAGMENT_NUMBER, 4) : 0;
    /* A number in a block that is not known yet reads as 0. */
    bool follows = !own || !*number || own == *number + 1;
    *number = own;
    return follows;
}

/* The film ends with a list of its fragments, or with the last that is found. */
static void find_fragments(struct film *film, uint64_t position)
{
    struct box box = {0};
    uint64_t number = 0;
    while (!OPENS(box.type, "mfra") && !is_interrupted(film->board->source->options) &&
           find_box(film, position, &box) && iso_is_top_level(box.type) && !OPENS(box.type, "moov")) {
        struct box moof = box;
        if (OPENS(moof.type, "moof")
                ? !is_next_fragment(film, &moof, &number) || !read_fragment(film, &moof, &box)
                : !film_grow(film, box.end))
            break;
        position = box.end;
    }
    film->size = MAX(position, film->video.end);
    film->blocks.count = divide_up(film->size, film->block_size);
}

/* Once the index is known, the frames lead on, and a box counts only if it lies in a block that is known too.
 */
enum index_search film_find_index(struct film *film)
{
    enum index_search result = INDEX_LOST;
    struct box box = {0};
    PUSH(&film->pool, &film->blocks, film->subject->head);
    for (size_t count = 0; count < MOST_BOXES; count++) {
        size_t index = box.end / film->block_size;
        bool is_known = box.end + HEADER_SIZE <= film->size && film->blocks.at[index] != NOWHERE;
        if ((result == INDEX_FOUND && !is_known) || !find_box(film, box.end, &box))
            break;
        if (OPENS(box.type, "meta") && result != INDEX_FOUND)
            return INDEX_OTHER;
        if (is_listed("free skip ", box.type, 4))
            ranges_add(&film->pool, &film->padding, box.body, box.end);
        if (OPENS(box.type, "moov") && result != INDEX_FOUND &&
            (result = read_index(film, &box)) != INDEX_FOUND)
            break;
        if (result == INDEX_FOUND && film->has_fragments) {
            find_fragments(film, box.end);
            break;
        }
        if (result == INDEX_FOUND && OPENS(box.type, "mdat"))
            film_grow(film, box.end);
    }
    return result;
}
