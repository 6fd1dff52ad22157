#include "carve/assemble/film.h"

#include "lib/base/parallel.h"

/* How many blocks one film may test out of turn, and how many more for each that it has. */
#define MOST_PROBES (UINT64_C(1) << 19)
#define PROBES_A_BLOCK 16
/* Boxes that follow the last one that the tables tell of are looked for so far. */
#define LONGEST_TAIL (16 * MIB)

struct assembly {
    struct pool pool;
    salvor_options *options;
    struct films films;
};

bool film_grow(struct film *film, uint64_t size)
{
    const struct range *space = &film->subject->grid.space;
    if (size > MIN(space->end, film->board->source->size) - space->start)
        return false;
    film->size = MAX(film->size, size);
    while (film->blocks.count < divide_up(size, film->block_size))
        PUSH(&film->pool, &film->blocks, NOWHERE);
    return true;
}

struct runs film_runs(struct pool *pool, const struct film *film, uint64_t start, uint64_t end)
{
    struct runs runs = {0};
    uint64_t block_size = film->block_size;
    for (size_t i = start / block_size; i < film->blocks.count && i * block_size < end; i++)
        if (film->blocks.at[i] != NOWHERE)
            runs_add(pool, &runs, i * block_size, film->blocks.at[i],
                     MIN(board_block_size(film->board, &film->subject->grid, film->blocks.at[i]),
                         end - i * block_size));
    return runs;
}

bool film_find_block(struct film *film, size_t index, uint64_t reach, block_test *test, void *context)
{
    const struct grid *grid = &film->subject->grid;
    size_t known = index - 1;
    while (film->blocks.at[known] == NOWHERE)
        known--;
    uint64_t last = film->blocks.at[known];
    uint64_t straight = last + (index - known) * film->block_size;
    uint64_t found =
        board_room(film->board, grid, straight) && test(film, context, straight, 0) ? straight : NOWHERE;
    /* A block lies no nearer than those between would let it, unless the allocator has started again. */
    const struct range laps[] = {{straight + 1, grid->space.end}, {grid->space.start, straight}};
    uint64_t tried = 0;
    for (const struct range *lap = laps; lap < laps + COUNT_OF(laps); lap++) {
        uint64_t end = tried + reach / COUNT_OF(laps);
        for (uint64_t offset = lap->start; found == NOWHERE && tried < end; offset++) {
            film->subject->abandoned = film->probes >= MOST_PROBES + PROBES_A_BLOCK * film->blocks.count;
            if (film->subject->abandoned || (offset = board_next_data(film->board, grid, offset)) >= lap->end)
                break;
            film->probes++;
            found = test(film, context, offset, ++tried) ? offset : NOWHERE;
        }
    }
    film->blocks.at[index] = found;
    return found != NOWHERE;
}

static enum salvor_status anchor_one(void *context, size_t index, unsigned worker)
{
    struct assembly *assembly = context;
    struct film *film = assembly->films.at[index];
    enum index_search result = film_find_index(film);
    film->subject->is_film = result != INDEX_OTHER;
    if (result == INDEX_FOUND)
        film_find_anchors(film);
    else
        film->blocks.count = 0;
    progress_add(assembly->options, film->block_size);
    (void)worker;
    return SALVOR_OK;
}

static uint64_t first_hole(const struct runs *runs)
{
    uint64_t position = 0;
    for (size_t i = 0; i < runs->count && runs->at[i].position == position; i++)
        position += runs->at[i].length;
    return position;
}

/* The carver has the last word. A film that lacks pieces keeps the others, since its index makes them play.
 */
static enum salvor_status verify_one(void *context, size_t index, unsigned worker)
{
    SCRATCH(scratch);
    struct assembly *assembly = context;
    const struct film *film = assembly->films.at[index];
    struct subject *subject = film->subject;
    if (!film->blocks.count)
        return SALVOR_OK;
    struct reading reading = {film_runs(&scratch, film, 0, film->size), .warrant = film->warrant};
    uint64_t hole = first_hole(&reading.runs);
    uint64_t stop = runs_stop(&reading.runs);
    if (hole == film->size)
        runs_add(&scratch, &reading.runs, hole, stop,
                 MIN(board_room(film->board, &subject->grid, stop), LONGEST_TAIL));
    struct view view = view_of_runs(&scratch, film->board->source, &reading.runs, runs_end(&reading.runs));
    struct measure *measure = &reading.measure;
    carver_measure(&view, true, measure);
    if (hole < film->size || !measure->complete) {
        measure->complete = false;
        measure->good = measure->fault = MIN(hole, measure->length ? measure->good : 0);
        measure->length = MIN(film->size, view.size);
    }
    measure->vouched &= measure->complete && film->warrant > WARRANT_ORDER;
    subject->best = reading;
    subject->best.runs = (struct runs){0};
    runs_add_slice(&subject->pool, &subject->best.runs, 0, &reading.runs, 0, measure->length);
    progress_add(assembly->options, film->size);
    (void)worker;
    return SALVOR_OK;
}

static void assembly_close(struct assembly *assembly)
{
    EACH_OF (film, &assembly->films)
        pool_clear(&film->pool);
    pool_clear(&assembly->pool);
}

enum salvor_status films_assemble(const struct subjects *subjects, const struct board *board,
                                  salvor_options *options)
{
    CLOSED_BY(assembly_close) struct assembly assembly = {.options = options};
    uint64_t total = 0;
    EACH_OF (subject, subjects) {
        struct film *film = NEW(&assembly.pool, struct film);
        *film = (struct film){.subject = subject,
                              .board = board,
                              .block_size = subject->grid.block_size,
                              .warrant = WARRANT_STRUCTURE};
        PUSH(&assembly.pool, &assembly.films, film);
        total += film->block_size;
    }
    progress_begin(options, "assembling", total);
    TRY(parallel_for(options, assembly.films.count, anchor_one, &assembly));
    films_fill_gaps(&assembly.films);
    total = 0;
    EACH_OF (film, &assembly.films)
        total += film->blocks.count ? film->size : 0;
    progress_begin(options, "checking", total);
    return parallel_for(options, assembly.films.count, verify_one, &assembly);
}
